//! The filter's parameters, and what it does with a chunk.

use imgz::{
    ArrayLayout, ByteOrder, ChannelAxis, Decoder, Dtype, EncodeOptions, Level, SampleType, Shape,
    Strides, View, ViewMut,
};

/// The parameters that users give: the level, the kind of bound, and two words for the bound.
pub const GIVEN: usize = 4;
/// A chunk that is not known to be numbers is coded in rows of this many bytes, where it has whole ones.
const BYTES_IN_ROW: usize = 1024;

/// What `set_local` learns of a dataset of numbers.
#[derive(Debug, PartialEq)]
pub struct Numbers {
    pub sample_type: SampleType,
    pub order: ByteOrder,
    pub fill: f64,
    pub lens: Vec<usize>,
}

#[derive(Debug, PartialEq)]
pub struct Settings {
    given: [u32; GIVEN],
    pub numbers: Option<Numbers>,
}

fn double(low: u32, high: u32) -> f64 {
    f64::from_bits(u64::from(high) << 32 | u64::from(low))
}

fn explain(error: impl std::fmt::Display) -> String {
    error.to_string()
}

impl Settings {
    pub fn read(values: &[u32]) -> Result<Self, String> {
        let given = std::array::from_fn(|index| values.get(index).copied().unwrap_or(0));
        let numbers = match values.get(GIVEN..) {
            None | Some([]) => None,
            Some(&[sample_type @ 0..=10, is_big, low, high, ref lens @ ..]) => Some(Numbers {
                sample_type: SampleType::ALL[sample_type as usize],
                order: if is_big == 0 { ByteOrder::Little } else { ByteOrder::Big },
                fill: double(low, high),
                lens: lens.iter().map(|&len| len as usize).collect(),
            }),
            Some(_) => {
                return Err("the filter's parameters are not ones that this version writes".into());
            }
        };
        Ok(Self { given, numbers })
    }

    pub fn values(&self) -> Vec<u32> {
        let mut values = self.given.to_vec();
        if let Some(Numbers { sample_type, order, fill, lens }) = &self.numbers {
            let number = SampleType::ALL.iter().take_while(|&other| other != sample_type).count();
            values.extend([number as u32, u32::from(*order == ByteOrder::Big)]);
            values.extend([fill.to_bits() as u32, (fill.to_bits() >> 32) as u32]);
            values.extend(lens.iter().map(|&len| len as u32));
        }
        values
    }

    /// Fails for a level or a bound that makes no sense for the dataset.
    pub fn options(&self) -> Result<EncodeOptions, String> {
        let [level, kind, low, high] = self.given;
        let level = if level == 0 { Ok(Level::DEFAULT) } else { Level::new(level.min(255) as u8) };
        let (options, most) =
            (EncodeOptions::default().with_level(level.map_err(explain)?), double(low, high));
        let options =
            match (kind, &self.numbers) {
                (0, _) => return Ok(options),
                (3.., _) => return Err(format!("there is no kind of bound {kind}")),
                (_, None) => return Err(
                    "a bound needs plain numbers, and imgz as the first filter: turn shuffling off"
                        .into(),
                ),
                (1, _) if most.is_finite() && most >= 0.0 => options.with_max_error(most),
                (1, _) => {
                    return Err(format!(
                        "the largest error must be finite and not negative, but is {most}"
                    ));
                }
                (_, Some(numbers)) if numbers.sample_type.is_float() => {
                    options.with_keep_bits(low.min(52) as u8)
                }
                _ => return Err("only floats have a mantissa to shorten".into()),
            };
        let fill = Vec::from_iter(self.numbers.as_ref().map(|numbers| numbers.fill));
        Ok(options.with_exact(fill).with_stable_rewrites(true))
    }

    fn order(&self) -> ByteOrder {
        self.numbers.as_ref().map_or(ByteOrder::Little, |numbers| numbers.order)
    }

    /// The raster of a chunk of numbers.
    fn shape(&self) -> Result<Option<Shape>, String> {
        let layout = |numbers: &Numbers| {
            ArrayLayout::new(Dtype::from(numbers.sample_type), &numbers.lens, ChannelAxis::Auto)
        };
        self.numbers
            .as_ref()
            .map(|numbers| Ok(layout(numbers).map_err(explain)?.raster()))
            .transpose()
    }

    pub fn encode(&self, bytes: &[u8]) -> Result<Vec<u8>, String> {
        let width =
            if bytes.len().is_multiple_of(BYTES_IN_ROW) { BYTES_IN_ROW } else { bytes.len() };
        let plain = || Shape::new(width, bytes.len() / width, 1, SampleType::U8).map_err(explain);
        let shape = self.shape()?.map_or_else(plain, Ok)?;
        if shape.byte_len() != bytes.len() {
            return Err(format!("a chunk has {} bytes, which is not {shape}", bytes.len()));
        }
        let view = View::from_bytes(bytes, shape, Strides::packed(shape), self.order())
            .map_err(explain)?;
        imgz::encode(view, &self.options()?).map_err(explain)
    }

    pub fn decode(&self, stream: &[u8]) -> Result<Vec<u8>, String> {
        let mut decoder = Decoder::new(stream, &Default::default()).map_err(explain)?;
        let (shape, mut bytes) = (decoder.info().shape(), Vec::new());
        // HDF5 trusts the size that a filter gives.
        if self.shape()?.is_some_and(|chunk| chunk.byte_len() != shape.byte_len()) {
            return Err(format!("a chunk holds {shape}, which does not fit its dataset"));
        }
        bytes.try_reserve_exact(shape.byte_len()).map_err(explain)?;
        bytes.resize(shape.byte_len(), 0);
        let view = ViewMut::from_bytes(&mut bytes, shape, Strides::packed(shape), self.order())
            .map_err(explain)?;
        decoder.read_rows(view).and_then(|()| decoder.next_raster()).map_err(explain)?;
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_are_stored_as_documented() {
        let values = [5, 1, 0, 0x3fe0_0000, 3, 1, 0, 0xc020_0000, 2, 30];
        let settings = Settings::read(&values).unwrap();
        let numbers = Numbers {
            sample_type: SampleType::I16,
            order: ByteOrder::Big,
            fill: -8.0,
            lens: vec![2, 30],
        };
        assert_eq!((&settings.numbers, settings.values()), (&Some(numbers), values.to_vec()));
        let chunk: Vec<u8> = (0..120).collect();
        assert_eq!(settings.decode(&settings.encode(&chunk).unwrap()).unwrap(), chunk);

        let other = Settings::read(&[]).unwrap().encode(&chunk[1..]).unwrap();
        assert!(settings.decode(&other).unwrap_err().contains("does not fit"));
        assert!(
            Settings::read(&values[..GIVEN])
                .unwrap()
                .encode(&chunk)
                .unwrap_err()
                .contains("first filter")
        );
    }
}
