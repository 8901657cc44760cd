//! Plots, drawn as SVG and rendered from that to PNG.

use plotters::prelude::*;
use resvg::{tiny_skia, usvg};

use super::printable;
use super::table::short;

const SIZE: (u32, u32) = (900, 560);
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

pub struct Plot {
    title: String,
    axes: [Axis; 2],
    curves: Vec<Curve>,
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
        let mut text = String::new();
        self.draw(&SVGBackend::with_string(&mut text, SIZE).into_drawing_area())?;
        Ok(text)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    ) -> Result<(), Failed> {
        let points = || {
            self.curves
                .iter()
                .flat_map(|curve| curve.pieces.iter().flatten())
        };
        let [x, y] = &self.axes;
        let (across, x_ticks) = x.range(points().map(|point| point.0));
        let (up, y_ticks) = y.range(points().map(|point| point.1));
        let (width, height) = (across.end - across.start, up.end - up.start);
        area.fill(&WHITE)?;
        let (main, legend) = area.split_vertically(SIZE.1 - 34);
        let mut chart = ChartBuilder::on(&main)
            .caption(printable(&self.title), (FONT, 23))
            .margin(12)
            .margin_right(30)
            .x_label_area_size(52)
            .y_label_area_size(96)
            .build_cartesian_2d(across, up)?;
        chart
            .configure_mesh()
            .x_desc(x.label())
            .y_desc(y.label())
            .x_labels(x_ticks)
            .y_labels(y_ticks)
            .x_label_formatter(&|place| x.tick(*place, width))
            .y_label_formatter(&|place| y.tick(*place, height))
            .label_style((FONT, 17))
            .axis_desc_style((FONT, 20))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        let mut left = 108;
        for (curve, colour) in self.curves.iter().zip(COLOURS.iter().cycle()) {
            for piece in &curve.pieces {
                if curve.style != Style::Dots {
                    chart.draw_series(LineSeries::new(
                        piece.iter().copied(),
                        colour.stroke_width(2),
                    ))?;
                }
                if curve.style != Style::Line {
                    chart.draw_series(
                        piece
                            .iter()
                            .map(|&point| Circle::new(point, 4, colour.filled())),
                    )?;
                }
            }
            legend.draw(&Rectangle::new(
                [(left, 8), (left + 18, 14)],
                colour.filled(),
            ))?;
            legend.draw(&Text::new(
                printable(&curve.label),
                (left + 24, 4),
                (FONT, 18),
            ))?;
            left += 48 + 8 * curve.label.chars().count() as i32;
        }
        Ok(area.present()?)
    }

    /// The font is built in, so that a machine with none gives the same picture.
    pub fn png(svg: &str) -> Result<Vec<u8>, Failed> {
        let font = usvg::FontdbResolver::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(dejavu::sans::regular().to_vec());
            fonts
        });
        let resolvers = usvg::Resolvers {
            font: &font,
            ..Default::default()
        };
        let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)?;
        let mut picture = tiny_skia::Pixmap::new(SIZE.0 * 3 / 2, SIZE.1 * 3 / 2)
            .ok_or("no room for a picture")?;
        resvg::render(
            &tree,
            tiny_skia::Transform::from_scale(1.5, 1.5),
            &mut picture.as_mut(),
        );
        Ok(picture.encode_png()?)
    }
}
