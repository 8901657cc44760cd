//! Plots, drawn as SVG and rendered from that to PNG.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use resvg::{tiny_skia, usvg};
use skrifa::MetadataProvider;
use skrifa::instance::{LocationRef, Size};

use super::printable;
use super::table::short;

/// Plotters rounds every place to a whole unit, so it is given this many units to a pixel.
const PIXEL: i32 = 50;
const WIDTH: i32 = 900 * PIXEL;
const TITLE_HEIGHT: i32 = 44 * PIXEL;
/// The legend lies below this, and makes the picture as much taller as it needs.
const CHART_BOTTOM: i32 = 526 * PIXEL;
const MARGIN: i32 = 12 * PIXEL;
const RIGHT_MARGIN: i32 = 30 * PIXEL;
const Y_LABEL_WIDTH: i32 = 96 * PIXEL;
const X_LABEL_HEIGHT: i32 = 52 * PIXEL;
const LEGEND_ROW: i32 = 24 * PIXEL;
/// The room for a curve's sample, to the left of its label.
const SAMPLE_WIDTH: i32 = 30 * PIXEL;
/// Plotters divides a font's size by this when it writes SVG.
const SIZE_PER_EM: f64 = 1.24;
const PNG_SCALE: f32 = 1.5;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// The palette of Okabe and Ito, which stays distinct under colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

type Failed = Box<dyn std::error::Error + Send + Sync>;

pub enum Axis {
    Linear(String),
    /// It shows sizes, and leaves zeros out.
    Log(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dots,
    DottedLine,
}

/// Pieces that share a colour and a label, and are not joined to each other.
struct Curve {
    label: String,
    style: Style,
    pieces: Vec<Vec<(f64, f64)>>,
}

/// A line of text, no wider than the room that it was given.
struct Fitted {
    text: String,
    size: f64,
    width: i32,
}

impl Fitted {
    fn new(text: &str, pixels: i32, room: i32) -> Result<Self, Failed> {
        let text = printable(text);
        let font =
            skrifa::FontRef::new(dejavu::sans::regular()).map_err(|error| error.to_string())?;
        let metrics = font.glyph_metrics(Size::new(1000.0), LocationRef::default());
        let advance = |c: char| metrics.advance_width(font.charmap().map(c).unwrap_or_default());
        let ems = f64::from(text.chars().filter_map(advance).sum::<f32>()) / 1000.0;
        let size = f64::from(pixels * PIXEL).min(f64::from(room) * SIZE_PER_EM / ems);
        let width = (ems * size / SIZE_PER_EM) as i32;
        Ok(Self { text, size, width })
    }

    fn at(&self, place: (i32, i32), anchor: HPos) -> Text<'static, (i32, i32), String> {
        let style = TextStyle::from((FONT, self.size)).pos(Pos::new(anchor, VPos::Center));
        Text::new(self.text.clone(), place, style)
    }
}

/// A curve's label in the legend, and where its sample starts.
struct Entry {
    label: Fitted,
    left: i32,
    middle: i32,
}

/// Of each run of points within one column, the ends, the lowest and the highest. A line through
/// them looks the same, and its cost is bounded by the picture's width.
fn thinned(points: &[(f64, f64)], column_width: f64) -> impl Iterator<Item = (f64, f64)> {
    let column = move |point: &(f64, f64)| (point.0 / column_width).floor();
    points
        .chunk_by(move |a, b| column(a) == column(b))
        .flat_map(|run| {
            let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
            let mut kept = vec![0, run.len() - 1];
            kept.extend((0..run.len()).min_by(by_height));
            kept.extend((0..run.len()).max_by(by_height));
            kept.sort_unstable();
            kept.dedup();
            kept.into_iter().map(|index| run[index])
        })
}

pub struct Plot {
    title: String,
    axes: [Axis; 2],
    curves: Vec<Curve>,
    is_to_scale: bool,
}

impl Axis {
    fn place(&self, value: f64) -> f64 {
        match self {
            Self::Linear(_) => value,
            Self::Log(_) => value.abs().log10(),
        }
    }

    fn label(&self) -> String {
        let (Self::Linear(label) | Self::Log(label)) = self;
        printable(label)
    }

    fn tick(&self, place: f64, length: f64) -> String {
        match self {
            Self::Linear(_) if place.abs() < 1e-9 * length => "0".into(),
            Self::Linear(_) => short(place),
            Self::Log(_) if (place - place.round()).abs() < 1e-9 => {
                format!("1e{}", place.round() + 0.0)
            }
            Self::Log(_) => String::new(),
        }
    }

    /// The range that holds these places, and how many ticks suit it.
    fn range(&self, places: impl Iterator<Item = f64>) -> (std::ops::Range<f64>, usize) {
        let ends = places.fold(None, |ends, x| {
            Some(ends.map_or((x, x), |(a, b)| (x.min(a), x.max(b))))
        });
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        match self {
            Self::Log(_) => {
                let range = (low - 0.05).floor()..(high + 0.05).ceil();
                let ticks = (range.end - range.start) as usize + 1;
                (range, ticks.min(12))
            }
            Self::Linear(_) => {
                let margin = (0.04 * (high - low)).max(1e-6 * high.abs());
                let margin = if margin > 1e-100 { margin } else { 1.0 };
                (low - margin..high + margin, 9)
            }
        }
    }
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            axes: [x, y],
            curves: Vec::new(),
            is_to_scale: false,
        }
    }

    /// With one unit as long on both axes.
    pub fn with_equal_units(self) -> Self {
        Self {
            is_to_scale: true,
            ..self
        }
    }

    /// Adds a curve, or a further piece of the one with this label.
    pub fn add(&mut self, label: &str, style: Style, points: impl IntoIterator<Item = (f64, f64)>) {
        let placed = points
            .into_iter()
            .map(|(x, y)| (self.axes[0].place(x), self.axes[1].place(y)));
        let piece = placed.filter(|(x, y)| (x + y).is_finite()).collect();
        match self.curves.iter_mut().find(|curve| curve.label == label) {
            Some(curve) => curve.pieces.push(piece),
            None => self.curves.push(Curve {
                label: label.into(),
                style,
                pieces: vec![piece],
            }),
        }
    }

    pub fn svg(&self) -> Result<String, Failed> {
        let legend = self.legend()?;
        let height = legend
            .last()
            .map_or(CHART_BOTTOM, |last| last.middle + LEGEND_ROW);
        let mut text = String::new();
        let backend = SVGBackend::with_string(&mut text, (WIDTH as u32, height as u32));
        self.draw(&backend.into_drawing_area(), &legend)?;
        let (_, body) = text.split_once('>').ok_or("the picture is empty")?;
        Ok(format!(
            "<svg width=\"{}\" height=\"{}\" viewBox=\"0 0 {WIDTH} {height}\" stroke-linejoin=\"round\" \
            stroke-linecap=\"round\" xmlns=\"http://www.w3.org/2000/svg\">{body}",
            WIDTH / PIXEL,
            height / PIXEL
        ))
    }

    /// Sets the labels in rows below the chart, as words are set in a paragraph.
    fn legend(&self) -> Result<Vec<Entry>, Failed> {
        let (start, end) = (MARGIN + Y_LABEL_WIDTH, WIDTH - RIGHT_MARGIN);
        let (mut left, mut middle) = (start, CHART_BOTTOM + LEGEND_ROW / 2);
        let mut entries = Vec::new();
        for curve in &self.curves {
            let label = Fitted::new(&curve.label, 18, end - start - SAMPLE_WIDTH)?;
            let width = SAMPLE_WIDTH + label.width;
            if left + width > end {
                (left, middle) = (start, middle + LEGEND_ROW);
            }
            entries.push(Entry {
                label,
                left,
                middle,
            });
            left += width + 2 * MARGIN;
        }
        Ok(entries)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
        legend: &[Entry],
    ) -> Result<(), Failed> {
        let points = || {
            self.curves
                .iter()
                .flat_map(|curve| curve.pieces.iter().flatten())
        };
        let [x, y] = &self.axes;
        let (mut across, x_ticks) = x.range(points().map(|point| point.0));
        let (mut up, y_ticks) = y.range(points().map(|point| point.1));
        if self.is_to_scale {
            let room = [
                WIDTH - MARGIN - RIGHT_MARGIN - Y_LABEL_WIDTH,
                CHART_BOTTOM - TITLE_HEIGHT - MARGIN - X_LABEL_HEIGHT,
            ]
            .map(f64::from);
            let unit = ((across.end - across.start) / room[0]).max((up.end - up.start) / room[1]);
            for (range, room) in [&mut across, &mut up].into_iter().zip(room) {
                let middle = range.start.midpoint(range.end);
                *range = middle - unit * room / 2.0..middle + unit * room / 2.0;
            }
        }
        let (width, height) = (across.end - across.start, up.end - up.start);
        area.fill(&WHITE)?;
        let title = Fitted::new(&self.title, 23, WIDTH - 2 * MARGIN)?;
        area.draw(&title.at((WIDTH / 2, TITLE_HEIGHT / 2), HPos::Center))?;
        let (main, _) = area.split_vertically(CHART_BOTTOM);
        let mut chart = ChartBuilder::on(&main)
            .margin(MARGIN)
            .margin_top(TITLE_HEIGHT)
            .margin_right(RIGHT_MARGIN)
            .x_label_area_size(X_LABEL_HEIGHT)
            .y_label_area_size(Y_LABEL_WIDTH)
            .build_cartesian_2d(across, up)?;
        chart
            .configure_mesh()
            .x_desc(x.label())
            .y_desc(y.label())
            .x_labels(x_ticks)
            .y_labels(y_ticks)
            .x_label_formatter(&|place| x.tick(*place, width))
            .y_label_formatter(&|place| y.tick(*place, height))
            .label_style((FONT, 17 * PIXEL))
            .axis_desc_style((FONT, 20 * PIXEL))
            .axis_style(BLACK.stroke_width(PIXEL as u32))
            .set_all_tick_mark_size(5 * PIXEL)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1).stroke_width(PIXEL as u32))
            .draw()?;
        let quarter_pixel = width / f64::from(4 * WIDTH / PIXEL);
        for ((curve, entry), colour) in self.curves.iter().zip(legend).zip(COLOURS.iter().cycle()) {
            let (left, middle) = (entry.left, entry.middle);
            let sample = SAMPLE_WIDTH - MARGIN / 2;
            if curve.style != Style::Dots {
                let pen = colour.stroke_width(2 * PIXEL as u32);
                for piece in &curve.pieces {
                    chart.draw_series(LineSeries::new(thinned(piece, quarter_pixel), pen))?;
                }
                area.draw(&PathElement::new(
                    [(left, middle), (left + sample, middle)],
                    pen,
                ))?;
            }
            if curve.style != Style::Line {
                let (radius, ink) = (4 * PIXEL, colour.filled());
                let points = curve.pieces.iter().flatten();
                chart.draw_series(points.map(|&point| Circle::new(point, radius, ink)))?;
                area.draw(&Circle::new((left + sample / 2, middle), radius, ink))?;
            }
            area.draw(&entry.label.at((left + SAMPLE_WIDTH, middle), HPos::Left))?;
        }
        Ok(area.present()?)
    }

    /// The font is built in, so that a machine with none gives the same picture.
    fn parsed(svg: &str) -> Result<usvg::Tree, Failed> {
        let font = usvg::FontdbResolver::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(dejavu::sans::regular().to_vec());
            fonts
        });
        let resolvers = usvg::Resolvers {
            font: &font,
            ..Default::default()
        };
        Ok(usvg::Tree::from_str(
            svg,
            &usvg::Options::default(),
            &resolvers,
        )?)
    }

    pub fn png(svg: &str) -> Result<Vec<u8>, Failed> {
        let tree = Self::parsed(svg)?;
        let [width, height] =
            [tree.size().width(), tree.size().height()].map(|side| (side * PNG_SCALE) as u32);
        let mut picture = tiny_skia::Pixmap::new(width, height).ok_or("no room for a picture")?;
        let scale = tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE);
        resvg::render(&tree, scale, &mut picture.as_mut());
        Ok(picture.encode_png()?)
    }
}

#[cfg(test)]
mod tests;
