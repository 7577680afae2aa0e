//! Which axes of an array are frames, rows, columns and channels.

use imgz_raster::Shape;

use crate::{ArrayError, Dtype};

/// What starts a record. The name stays from the first language that wrote one.
const TAG: &[u8] = b"numpy";
const MAX_AXES: usize = 64;

/// Which axis holds colours or bands. It affects only size and speed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum ChannelAxis {
    /// Of three or more axes, the last, if it is as short as colours are, or short beside rows and
    /// columns as spectral bands are.
    #[default]
    Auto,
    /// No axis does.
    None,
    /// This one, counted from the end if it is negative.
    At(isize),
}

/// An array's type and shape, and which axis is channels. Of the other axes the last is columns,
/// the one before is rows, and the rest together are frames.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ArrayLayout {
    dtype: Dtype,
    shape: Vec<usize>,
    channel_axis: Option<usize>,
    raster: Shape,
}

impl ArrayLayout {
    /// The layout of an array.
    pub fn new(dtype: Dtype, shape: &[usize], channels: ChannelAxis) -> Result<Self, ArrayError> {
        let channel_axis = match (channels, shape) {
            (ChannelAxis::Auto, &[.., rows, columns, last])
                if last <= 4.max(rows.min(columns).min(512) / 8) =>
            {
                Some(shape.len() - 1)
            }
            (ChannelAxis::At(axis), _) => {
                let index = if axis < 0 {
                    shape.len().checked_add_signed(axis)
                } else {
                    Some(axis as usize)
                };
                Some(
                    index
                        .filter(|&index| index < shape.len())
                        .ok_or(ArrayError::ChannelAxis(axis))?,
                )
            }
            _ => None,
        };
        let bytes =
            shape.iter().try_fold(dtype.size(), |bytes, &len| bytes.checked_mul(len.max(1)));
        if shape.len() > MAX_AXES || bytes.is_none_or(|bytes| bytes > isize::MAX as usize) {
            return Err(ArrayError::TooLarge);
        }
        let mut others = shape.to_vec();
        let channels = channel_axis.map_or(1, |axis| others.remove(axis)) * dtype.parts();
        let (columns, rows) = (others.pop().unwrap_or(1), others.pop().unwrap_or(1));
        let [columns, rows, channels, frames] = match shape.contains(&0) {
            true => [1; 4],
            false => [columns, rows, channels, others.iter().product()],
        };
        let raster = Shape::new(columns, rows, channels, dtype.sample_type())
            .and_then(|it| it.with_frames(frames));
        Ok(Self {
            dtype,
            shape: shape.into(),
            channel_axis,
            raster: raster.map_err(|_| ArrayError::TooLarge)?,
        })
    }

    /// What a raster without a record is: frames, rows, columns and channels, without a first or
    /// last axis of length 1.
    pub fn implied(raster: Shape) -> Self {
        let several = |len: usize| (len > 1).then_some(len);
        let axes = [
            several(raster.frames()),
            Some(raster.height()),
            Some(raster.width()),
            several(raster.channels()),
        ];
        let shape: Vec<_> = axes.into_iter().flatten().collect();
        let channel_axis = (raster.channels() > 1).then_some(shape.len() - 1);
        Self { dtype: raster.sample_type().into(), shape, channel_axis, raster }
    }

    /// The layout of a raster whose metadata may start with a [`record`](Self::record).
    pub fn read(raster: Shape, metadata: &[u8]) -> Result<Self, ArrayError> {
        let line = metadata.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let Some(fields) = line.strip_prefix(TAG).filter(|fields| fields.starts_with(b"[")) else {
            return Ok(Self::implied(raster));
        };
        let layout = serde_json::from_slice(fields).ok().and_then(
            |(dtype, shape, axis): (String, Vec<usize>, Option<u8>)| {
                Self::new(
                    dtype.parse().ok()?,
                    &shape,
                    axis.map_or(ChannelAxis::None, |axis| ChannelAxis::At(axis.into())),
                )
                .ok()
            },
        );
        layout.filter(|layout| layout.raster == raster).ok_or(ArrayError::Record)
    }

    /// The metadata to store with the raster, such as `numpy[">u2",[3,20,30],0]`. It is empty if
    /// the raster alone says it all. Other lines may follow it.
    pub fn record(&self) -> Vec<u8> {
        if *self == Self::implied(self.raster) {
            return Vec::new();
        }
        let fields = serde_json::json!([self.dtype.to_string(), self.shape, self.channel_axis]);
        [TAG, fields.to_string().as_bytes()].concat()
    }

    /// The type of the values.
    pub fn dtype(&self) -> &Dtype {
        &self.dtype
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The axis that is channels.
    pub fn channel_axis(&self) -> Option<usize> {
        self.channel_axis
    }

    /// The raster that holds the array. It cannot be empty, so an empty array is one zero.
    pub fn raster(&self) -> Shape {
        self.raster
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rule_and_the_record_are_the_first_releases() {
        for (dtype, shape, raster, record) in [
            ("|u1", &[48, 64, 3][..], "64x48x3:u8", ""),
            ("<f4", &[64, 64, 8], "64x64x8:f32", ""),
            ("<f4", &[64, 63, 8], "8x63x1x64:f32", ""),
            (">c8", &[7], "7x1x2:f32", r#"numpy[">c8",[7],null]"#),
            ("<M8[ns]", &[0, 5, 2], "1x1x1:i64", r#"numpy["<M8[ns]",[0,5,2],2]"#),
        ] {
            let layout =
                ArrayLayout::new(dtype.parse().unwrap(), shape, ChannelAxis::Auto).unwrap();
            assert_eq!(
                (layout.raster().to_string(), layout.record()),
                (raster.into(), record.into())
            );
            assert_eq!(ArrayLayout::read(layout.raster(), record.as_bytes()), Ok(layout.clone()));
            assert_eq!(
                ArrayLayout::read(layout.raster(), br#"numpy["<u2",[9],null]"#),
                Err(ArrayError::Record)
            );
        }
        assert!(["<U3", "<f16", "M8[", ""].iter().all(|text| text.parse::<Dtype>().is_err()));
    }
}
