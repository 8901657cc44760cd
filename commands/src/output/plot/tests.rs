use super::*;

fn empty(title: &str) -> Plot {
    Plot::new(title, Axis::Linear("x".into()), Axis::Linear("y".into()))
}

fn leaves(group: &usvg::Group) -> Vec<&usvg::Node> {
    let nodes = group.children().iter().flat_map(|node| match node {
        usvg::Node::Group(group) => leaves(group),
        _ => vec![node],
    });
    nodes.collect()
}

/// The path with the most points, and those points in pixels.
fn curve(tree: &usvg::Tree) -> (&usvg::Path, Vec<tiny_skia::Point>) {
    let paths = leaves(tree.root())
        .into_iter()
        .filter_map(|node| match node {
            usvg::Node::Path(path) => Some(path),
            _ => None,
        });
    let path = paths.max_by_key(|path| path.data().len()).unwrap();
    let mut points = path.data().points().to_vec();
    path.abs_transform().map_points(&mut points);
    (path, points)
}

#[test]
fn a_straight_line_does_not_wobble() {
    let mut plot = empty("line");
    plot.add("y", Style::Line, (0..500).map(|i| (i.into(), i.into())));
    let tree = Plot::parsed(&plot.svg().unwrap()).unwrap();
    let (path, points) = curve(&tree);
    assert_eq!(path.stroke().unwrap().linejoin(), usvg::LineJoin::Round);
    assert_eq!((points.len(), tree.size().width()), (500, 900.0));
    let (first, last) = (points[0], points[499]);
    let slope = (last.y - first.y) / (last.x - first.x);
    for point in points {
        assert!((point.y - first.y - slope * (point.x - first.x)).abs() < 0.05);
    }
}

#[test]
fn a_long_curve_is_thinned_and_keeps_its_spike() {
    let mut plot = empty("spike");
    let height = |i| if i == 123_457 { 1.0 } else { 0.0 };
    plot.add(
        "y",
        Style::Line,
        (0..300_000).map(|i| (i.into(), height(i))),
    );
    let tree = Plot::parsed(&plot.svg().unwrap()).unwrap();
    let (_, points) = curve(&tree);
    assert!(points.len() < 15_000);
    assert!(points.iter().any(|point| points[0].y - point.y > 300.0));
}

#[test]
fn labels_stay_in_the_picture_and_clear_of_the_data_and_each_other() {
    let mut plot = empty(&"A long title. ".repeat(12));
    for length in [1, 30, 30, 12, 200, 3, 45, 8] {
        let label = format!("{}{}", plot.curves.len(), "W".repeat(length));
        plot.add(
            &label,
            Style::Line,
            (0..50).map(|i| (i.into(), (i % 7).into())),
        );
    }
    let tree = Plot::parsed(&plot.svg().unwrap()).unwrap();
    let texts = leaves(tree.root())
        .into_iter()
        .filter(|node| matches!(node, usvg::Node::Text(_)));
    let mut boxes: Vec<_> = texts.map(|text| text.abs_bounding_box().unwrap()).collect();
    let in_legend = |area: &&usvg::Rect| area.top() > (CHART_BOTTOM / PIXEL) as f32;
    assert_eq!(boxes.iter().filter(in_legend).count(), 8);
    boxes.push(curve(&tree).0.abs_bounding_box().unwrap());
    for (index, area) in boxes.iter().enumerate() {
        assert!(
            area.left() >= 0.0 && area.right() <= tree.size().width(),
            "{area:?}"
        );
        assert!(
            area.top() >= 0.0 && area.bottom() <= tree.size().height(),
            "{area:?}"
        );
        for other in &boxes[..index] {
            assert!(area.intersect(other).is_none(), "{area:?} meets {other:?}");
        }
    }
}
