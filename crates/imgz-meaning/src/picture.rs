//! An array, and how its axes map onto a raster.

use std::fmt;

use imgz_array::{ArrayLayout, Dtype};
use imgz_layout::{Image, Reason};
use imgz_raster::{Orientation, RasterError, SampleType, Shape};
use serde_json::{Map, Value};

use crate::{Conversion, Look, Page};

/// Why a file, a picture or a page cannot be read. It is a clause about "it".
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unreadable(pub String);

/// A picture, and then its overviews from the largest.
pub type Series = Result<Vec<Picture>, Unreadable>;
/// A file's series. The first is what the format's usual reader gives.
pub type Described = Result<Vec<Series>, Unreadable>;

impl Unreadable {
    /// Whether there is no picture at all, as opposed to one that cannot be read.
    pub fn is_no_image(&self) -> bool {
        [Reason::UnknownFormat, Reason::NoImage].map(Self::from).contains(self)
    }
}

impl From<&str> for Unreadable {
    fn from(why: &str) -> Self {
        Self(why.into())
    }
}

impl From<Reason> for Unreadable {
    fn from(reason: Reason) -> Self {
        Self::from(match reason {
            Reason::UnknownFormat => "it is in no format that imgz knows",
            Reason::NoImage | Reason::NotSmaller => "it holds no image",
            Reason::Damaged => "it breaks its format's rules, or ends early",
            Reason::JpegFamily => {
                "its samples are in a kind of JPEG or video that imgz does not decode"
            }
            Reason::OtherCompression => {
                "its samples are compressed in a way that imgz does not undo"
            }
            Reason::UnusualSamples => "its samples are stored in a way that imgz does not read",
            Reason::OverLimit => "it is too large or too deep to take apart",
            Reason::Encrypted => "it is encrypted",
        })
    }
}

impl From<RasterError> for Unreadable {
    fn from(error: RasterError) -> Self {
        Reason::from(error).into()
    }
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What an axis is to the raster.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Role {
    /// A step along it moves this many frames on.
    Frames(usize),
    Rows,
    Columns,
    Channels,
}

/// One axis of a picture.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    /// A letter as tifffile has them, or the file's own name for it.
    pub name: String,
    /// The number of values along it.
    pub len: usize,
    /// What it is to the raster.
    pub role: Role,
    /// The distance between neighbours, and its unit if that is known.
    pub spacing: Option<(f64, Option<String>)>,
}

impl Axis {
    /// An axis without a spacing.
    pub fn new(name: impl ToString, len: usize, role: Role) -> Self {
        Self { name: name.to_string(), len, role, spacing: None }
    }

    /// Axes of frames, of which the last varies fastest.
    pub fn frames(axes: &[(impl ToString, usize)]) -> Vec<Self> {
        let stride = |index: usize| {
            axes[index + 1..].iter().fold(1, |stride, axis| axis.1.saturating_mul(stride))
        };
        let axis = |(index, (name, len)): (usize, &(_, usize))| {
            Self::new(ToString::to_string(name), *len, Role::Frames(stride(index)))
        };
        axes.iter().enumerate().map(axis).collect()
    }
}

/// An array as the format's usual reader gives it.
#[derive(Debug, Clone)]
pub struct Picture {
    /// The file's own name for it.
    pub name: Option<String>,
    /// The type of its values.
    pub dtype: Dtype,
    /// Its axes.
    pub axes: Vec<Axis>,
    /// The values as a raster. A complex value is two channels.
    pub raster: Shape,
    /// One upright frame, as the pages give it.
    pub stored: Shape,
    /// Where the frames lie, in order.
    pub pages: Vec<Page>,
    /// What makes values of the pages' samples.
    pub conversion: Conversion,
    /// How the values show.
    pub look: Look,
    /// A value times the first plus the second is what it measures.
    pub rescale: Option<(f64, f64)>,
    /// The file's own fields.
    pub header: Map<String, Value>,
}

impl Picture {
    /// A raster whose samples are its values, with the axes that it implies.
    pub fn new(raster: Shape, pages: Vec<Page>) -> Self {
        Self::of_array(&ArrayLayout::implied(raster), pages)
    }

    /// The same for one image of a file.
    pub fn of_image(image: Image) -> Self {
        let raster = if image.orientation == Orientation::Transposed {
            image.shape.transposed()
        } else {
            image.shape
        };
        Self::new(raster, vec![Page::of(image)])
    }

    /// An array that a raster holds.
    pub fn of_array(layout: &ArrayLayout, pages: Vec<Page>) -> Self {
        let (raster, mut lens) = (layout.raster(), layout.shape().to_vec());
        let channels = layout.channel_axis().map(|axis| (axis, lens.remove(axis)));
        let (columns, rows) = (lens.pop(), lens.pop());
        let mut axes = Axis::frames(&Vec::from_iter(lens.into_iter().map(|len| ('Q', len))));
        axes.extend(rows.map(|len| Axis::new('Y', len, Role::Rows)));
        axes.extend(columns.map(|len| Axis::new('X', len, Role::Columns)));
        if let Some((axis, len)) = channels {
            axes.insert(axis, Axis::new('S', len, Role::Channels));
        }
        let dtype = layout.dtype().clone();
        let mut look = Look::of_channels(raster.channels());
        look.white = (dtype == Dtype::BOOLEAN).then_some(1);
        Self {
            name: None,
            dtype,
            axes,
            raster,
            stored: raster.with_frames(1).unwrap_or(raster),
            pages,
            conversion: Conversion::None,
            look,
            rescale: None,
            header: Map::new(),
        }
    }

    /// Has `conversion` make values of this type and so many channels.
    pub fn convert(
        &mut self,
        conversion: Conversion,
        sample_type: SampleType,
        channels: usize,
    ) -> Result<(), RasterError> {
        let raster = Shape::new(self.raster.width(), self.raster.height(), channels, sample_type)?;
        self.raster = raster.with_frames(self.raster.frames())?;
        self.axes
            .iter_mut()
            .filter(|axis| axis.role == Role::Channels)
            .for_each(|axis| axis.len = channels);
        (self.conversion, self.dtype) = (conversion, sample_type.into());
        Ok(())
    }

    /// Takes each pair of channels as a complex number. Integer parts become floats.
    pub fn make_complex(&mut self) -> Result<(), RasterError> {
        let (part, channels) = (self.raster.sample_type(), self.raster.channels());
        if Dtype::complex(part).is_none() {
            let part = if part.size() > 2 { SampleType::F64 } else { SampleType::F32 };
            self.convert(
                Conversion::Scale { scale: 1.0, offset: 0.0, blank: None },
                part,
                channels,
            )?;
        }
        self.dtype = Dtype::complex(self.raster.sample_type()).unwrap_or(self.dtype.clone());
        self.axes
            .iter_mut()
            .filter(|axis| axis.role == Role::Channels)
            .for_each(|axis| axis.len = channels / 2);
        self.axes.retain(|axis| axis.role != Role::Channels || axis.len > 1);
        Ok(())
    }

    /// Replaces the axes of frames by these, which come first.
    pub fn set_frame_axes(&mut self, axes: Vec<Axis>) {
        self.axes.retain(|axis| !matches!(axis.role, Role::Frames(_)));
        self.axes.splice(..0, axes);
    }

    /// Gives the axis of this name its spacing, if that is a usable number.
    pub fn set_spacing(&mut self, name: &str, spacing: Option<f64>, unit: Option<&str>) {
        let spacing = spacing.filter(|spacing| spacing.is_normal());
        if let (Some(axis), Some(spacing)) =
            (self.axes.iter_mut().find(|axis| axis.name == name), spacing)
        {
            axis.spacing = Some((spacing, unit.filter(|unit| !unit.is_empty()).map(String::from)));
        }
    }

    /// Whether the axes and the pages each cover exactly the raster. Readers rely on this.
    pub fn is_consistent(&self) -> bool {
        let len = |role| self.axes.iter().find(|axis| axis.role == role).map_or(1, |axis| axis.len);
        let last_frame = self.axes.iter().fold(0usize, |last, axis| match axis.role {
            Role::Frames(stride) => {
                last.saturating_add(axis.len.saturating_sub(1).saturating_mul(stride))
            }
            _ => last,
        });
        let paged = self.pages.iter().map(Page::frames).fold(0, usize::saturating_add);
        let channels = len(Role::Channels).saturating_mul(self.dtype.parts());
        let Self { raster, .. } = self;
        let found =
            (len(Role::Columns), len(Role::Rows), channels, last_frame.saturating_add(1), paged);
        let is_empty = self.axes.iter().any(|axis| axis.len == 0);
        is_empty
            || found
                == (
                    raster.width(),
                    raster.height(),
                    raster.channels(),
                    raster.frames(),
                    raster.frames(),
                )
    }
}
