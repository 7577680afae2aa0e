//! The axes that a first page's description gives to the pages that follow.

use std::collections::HashMap;

use imgz_meaning::Value;
use roxmltree::{Document, Node};

/// How some pages make one array.
#[derive(Default)]
pub struct Stack {
    pub name: Option<String>,
    /// The axes over the pages, of which the last varies fastest.
    pub axes: Vec<(String, usize)>,
    /// The number of each plane's page, unless the planes are the pages in order. A plane may be in
    /// another file.
    pub pages: Option<Vec<Option<usize>>>,
    /// The spacing along some axes, and its unit.
    pub spacings: Vec<(&'static str, Option<f64>, Option<String>)>,
}

impl Stack {
    pub fn of(axes: impl IntoIterator<Item = (impl ToString, usize)>) -> Self {
        let axes =
            axes.into_iter().filter(|axis| axis.1 != 1).map(|(name, len)| (name.to_string(), len));
        Self { axes: axes.collect(), ..Self::default() }
    }

    pub fn planes(&self) -> usize {
        self.axes.iter().fold(1, |planes, axis| axis.1.saturating_mul(planes))
    }
}

/// The shape that tifffile wrote, and the letters of its axes.
pub fn shaped(description: &str) -> Option<(Vec<usize>, String)> {
    if let Some(old) = description.strip_prefix("shape=(") {
        let lens = old.trim_end_matches([')', ',']).split(',').map(|len| len.trim().parse().ok());
        return Some((lens.collect::<Option<_>>()?, String::new()));
    }
    let fields: Value = serde_json::from_str(description).ok()?;
    let lens = fields["shape"].as_array()?.iter().map(|len| len.as_u64()?.try_into().ok());
    Some((lens.collect::<Option<_>>()?, fields["axes"].as_str().unwrap_or_default().into()))
}

/// ImageJ's hyperstack. `resolution` is in pixels for each unit, across and down.
pub fn imagej(description: &str, samples: usize, resolution: [Option<f64>; 2]) -> Option<Stack> {
    description.strip_prefix("ImageJ=").or(description.strip_prefix("SCIFIO="))?;
    let fields: HashMap<_, _> =
        description.lines().filter_map(|line| line.split_once('=')).collect();
    let count = |key| fields.get(key).and_then(|text| text.trim().parse().ok()).unwrap_or(1);
    let number = |key| fields.get(key).and_then(|text| text.trim().parse::<f64>().ok());
    let (images, [frames, slices, mut channels]) =
        (count("images"), ["frames", "slices", "channels"].map(count));
    // The channels of a colour image are its samples, and take no pages of their own.
    if samples > 1
        && channels == samples
        && Stack::of([('T', frames), ('Z', slices), ('C', channels)]).planes() != images
    {
        channels = 1;
    }
    let mut stack = Stack::of([('T', frames), ('Z', slices), ('C', channels)]);
    if stack.planes() == 1 {
        stack = Stack::of([('I', images)]);
    }
    let unit =
        fields.get("unit").map(|unit| unit.trim().replace("micron", "um").replace("\\u00B5", "u"));
    let [across, down] = resolution.map(|count| Some(1.0 / count?).filter(|_| unit.is_some()));
    let time = ("T", number("finterval"), Some("s".into()));
    stack.spacings = vec![
        ("X", across, unit.clone()),
        ("Y", down, unit.clone()),
        ("Z", number("spacing"), unit),
        time,
    ];
    Some(stack)
}

/// OME's images. No image has more than `room` planes.
pub fn ome(description: &str, room: usize) -> Option<Vec<Stack>> {
    let document =
        Document::parse(description).ok().filter(|it| it.root_element().has_tag_name("OME"))?;
    let images = document.descendants().filter(|node| node.has_tag_name("Pixels"));
    let room = room / images.clone().count().max(1);
    let uuid = document.root_element().attribute("UUID");
    images
        .map(|pixels| ome_image(pixels, uuid, room))
        .collect::<Option<Vec<_>>>()
        .filter(|images| !images.is_empty())
}

fn ome_image(pixels: Node<'_, '_>, uuid: Option<&str>, room: usize) -> Option<Stack> {
    let count = |node: Node<'_, '_>, name: &str| node.attribute(name)?.parse::<usize>().ok();
    let children =
        |name: &'static str| pixels.children().filter(move |node| node.has_tag_name(name));
    let samples = children("Channel")
        .next()
        .and_then(|channel| count(channel, "SamplesPerPixel"))
        .unwrap_or(1)
        .max(1);
    let len =
        |axis| Some(count(pixels, &format!("Size{axis}"))? / if axis == 'C' { samples } else { 1 });
    let order = pixels.attribute("DimensionOrder")?.strip_prefix("XY")?.chars().rev();
    let axes = order.map(|axis| Some((axis, len(axis)?.max(1)))).collect::<Option<Vec<_>>>()?;
    let mut stack = Stack::of(axes.iter().copied());
    let mut pages = vec![None; Some(stack.planes()).filter(|&planes| planes <= room)?];
    let mut left = 2 * pages.len();
    for data in children("TiffData") {
        let first = axes.iter().try_fold(0usize, |plane, &(axis, len)| {
            Some(
                plane * len
                    + Some(count(data, &format!("First{axis}")).unwrap_or(0))
                        .filter(|&at| at < len)?,
            )
        })?;
        let page = count(data, "IFD");
        let planes = count(data, "PlaneCount")
            .or(count(data, "NumPlanes"))
            .or(page.map(|_| 1))
            .filter(|&planes| planes > 0);
        let file =
            data.children().find(|node| node.has_tag_name("UUID")).and_then(|node| node.text());
        if file.is_none() || uuid.is_none() || file == uuid {
            for (offset, place) in
                pages[first..].iter_mut().take(planes.unwrap_or(usize::MAX)).enumerate()
            {
                (*place, left) = (page.unwrap_or(0).checked_add(offset), left.checked_sub(1)?);
            }
        }
    }
    stack.pages = pages.iter().any(Option::is_some).then_some(pages);
    stack.name = pixels.parent().and_then(|image| image.attribute("Name")).map(String::from);
    for (axis, name, unit) in [
        ("X", "PhysicalSizeX", "um"),
        ("Y", "PhysicalSizeY", "um"),
        ("Z", "PhysicalSizeZ", "um"),
        ("T", "TimeIncrement", "s"),
    ] {
        let unit = pixels.attribute(&format!("{name}Unit")[..]).unwrap_or(unit).replace('µ', "u");
        stack.spacings.push((
            axis,
            pixels.attribute(name).and_then(|text| text.parse().ok()),
            Some(unit),
        ));
    }
    Some(stack)
}
