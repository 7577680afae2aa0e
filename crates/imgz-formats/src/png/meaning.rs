//! What a PNG's chunks say of its samples.

use imgz_array::Dtype;
use imgz_layout::{Reason, Scan, Source};
use imgz_meaning::{Cel, Colour, Conversion, Described, Disposal, Look, Map, Page, Picture, Value};
use imgz_raster::SampleType;
use imgz_recode::{Recoder, Scheme};

use super::{SIGNATURE, chunk, scan};
use crate::{only, shape, tiff};

const MAX_PROFILE_BYTES: usize = 16 << 20;

/// The chunks other than image data, as far as the file is intact.
#[derive(Default)]
struct Chunks {
    all: Vec<([u8; 4], Vec<u8>)>,
    /// Whether the still image is the animation's first frame.
    starts_with_still: bool,
}

impl Chunks {
    fn read(source: &mut Source<'_>) -> Scan<Self> {
        let (mut chunks, mut offset, mut has_data) =
            (Self::default(), SIGNATURE.len() as u64, false);
        while let Some((kind, next)) = chunk(source, offset)
            .ok()
            .filter(|&(kind, next)| kind != *b"IEND" && next <= source.size())
        {
            has_data |= kind == *b"IDAT";
            chunks.starts_with_still |= kind == *b"fcTL" && !has_data;
            if chunks.all.len() > source.max_pieces() {
                return Err(Reason::OverLimit);
            } else if !matches!(&kind, b"IDAT" | b"fdAT") {
                chunks.all.push((kind, source.bytes(offset + 8, next - offset - 12)?.into()));
            }
            offset = next;
        }
        Ok(chunks)
    }

    fn of_kind(&self, kind: &[u8; 4]) -> impl Iterator<Item = &[u8]> {
        self.all.iter().filter(move |chunk| chunk.0 == *kind).map(|chunk| &chunk.1[..])
    }

    fn first(&self, kind: &[u8; 4]) -> &[u8] {
        self.of_kind(kind).next().unwrap_or_default()
    }

    /// Gives an image, or one frame of an animation, its colours.
    fn colour(&self, picture: &mut Picture) -> Scan<()> {
        let (&[_, _, [depth @ 1..=16, colour_type, ..]], [_]) =
            self.first(b"IHDR").as_chunks::<4>()
        else {
            return Err(Reason::Damaged);
        };
        let (transparency, white) = (self.first(b"tRNS"), u16::MAX >> (16 - depth));
        let key = Vec::from_iter(
            transparency.as_chunks().0.iter().map(|&part| u16::from_be_bytes(part) & white),
        );
        let mut gain = 1;
        match (colour_type, depth) {
            (3, _) => {
                let alphas = transparency.iter().copied().chain(std::iter::repeat(255));
                let entries = self.first(b"PLTE").as_chunks().0.iter().zip(alphas);
                picture.look.colour = Colour::palette(
                    entries.map(|(&[red, green, blue], alpha)| [red, green, blue, alpha]),
                );
            }
            (0, 1) => (picture.dtype, picture.look.white) = (Dtype::BOOLEAN, Some(1)),
            (0, 2 | 4) => {
                (picture.conversion, gain) = (Conversion::Stretch([white.into(); 4]), 255 / white)
            }
            _ => {}
        }
        picture.look.key = match (colour_type, &key[..]) {
            (0, &[grey]) => Some([grey * gain; 3]),
            (2, &[red, green, blue]) => Some([red, green, blue]),
            _ => None,
        };
        Ok(())
    }

    /// The frames, composed.
    fn animation(&self, stills: Vec<Picture>) -> Scan<Picture> {
        let canvas = stills[0].stored;
        let (mut stills, mut cels, mut delays) = (stills.into_iter(), Vec::new(), Vec::new());
        if !self.starts_with_still {
            cels.push(Cel {
                picture: stills.next(),
                place: [0; 2],
                blends: false,
                disposal: Disposal::Clear,
            });
            delays.push(0.0);
        }
        for (picture, control) in stills.zip(self.of_kind(b"fcTL")) {
            let (&[_, _, _, x, y, [top_high, top_low, high, low]], &[disposal, blend]) =
                control.as_chunks()
            else {
                return Err(Reason::Damaged);
            };
            let disposal =
                [Disposal::Keep, Disposal::Clear, Disposal::Previous].get(usize::from(disposal));
            let place = [x, y].map(|at| u32::from_be_bytes(at) as usize);
            cels.push(Cel {
                picture: Some(picture),
                place,
                blends: blend == 1,
                disposal: *disposal.ok_or(Reason::Damaged)?,
            });
            let parts =
                Some(u16::from_be_bytes([high, low])).filter(|&parts| parts > 0).unwrap_or(100);
            delays.push(
                1000.0 * f64::from(u16::from_be_bytes([top_high, top_low])) / f64::from(parts),
            );
        }
        let sample_type =
            if canvas.sample_type().size() == 2 { SampleType::U16 } else { SampleType::U8 };
        let raster = shape(
            [canvas.width(), canvas.height(), 4, cels.len()].map(|len| len as u64),
            sample_type,
        )?;
        let mut picture = Picture::new(raster, vec![Page::Animation(cels)]);
        picture
            .axes
            .iter_mut()
            .filter(|axis| axis.name == "Q")
            .for_each(|axis| axis.name = "T".into());
        picture.header.insert("duration".into(), delays.into());
        Ok(picture)
    }

    /// Adds what holds for the whole file.
    fn annotate(&self, picture: &mut Picture) {
        let about_colour = self
            .all
            .iter()
            .filter(|(kind, _)| matches!(kind, b"gAMA" | b"cHRM" | b"sRGB" | b"cICP"));
        let stream =
            self.first(b"iCCP").splitn(2, |&byte| byte == 0).nth(1).and_then(|rest| rest.get(1..));
        let mut profile = Vec::new();
        let has_profile = stream.is_some_and(|stream| {
            Recoder::default().expand(Scheme::Zlib, stream, MAX_PROFILE_BYTES, &mut profile).is_ok()
        });
        let (png_chunks, profile) =
            (about_colour.cloned().collect(), has_profile.then(|| profile.into()));
        picture.look = Look { png_chunks, profile, is_for_screens: true, ..picture.look.clone() };

        if let (&[across, down], [1]) = self.first(b"pHYs").as_chunks() {
            for (name, per_metre) in [("X", across), ("Y", down)] {
                picture.set_spacing(
                    name,
                    Some(1000.0 / f64::from(u32::from_be_bytes(per_metre))),
                    Some("mm"),
                );
            }
        }
        let latin = |bytes: &[u8]| String::from_iter(bytes.iter().map(|&byte| char::from(byte)));
        let texts = self.of_kind(b"tEXt").filter_map(|text| {
            let (key, value) = text.split_at(text.iter().position(|&byte| byte == 0)?);
            Some((latin(key), Value::from(latin(&value[1..]))))
        });
        picture.header.extend(Map::from_iter(texts));
        tiff::add_exif(picture, self.first(b"eXIf"));
    }
}

/// Describes the image, or the frames of an animation as they are shown. As in Pillow, a still
/// image that is no part of the animation is frame 0.
pub fn describe(source: &mut Source<'_>) -> Described {
    let (chunks, mut stills) = (Chunks::read(source)?, Vec::new());
    for image in scan(source) {
        let mut picture = match image {
            // A file that lacks only its end still has its picture.
            Err(Reason::Damaged) if !stills.is_empty() => break,
            image => Picture::of_image(image?),
        };
        chunks.colour(&mut picture)?;
        stills.push(picture);
    }
    let mut picture = match &stills[..] {
        [_, _, ..] if !chunks.first(b"acTL").is_empty() => chunks.animation(stills)?,
        stills => stills.first().ok_or(Reason::NoImage)?.clone(),
    };
    chunks.annotate(&mut picture);
    only(picture)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_of_the_wrong_length_or_depth_is_damaged() {
        let colour = |header: &[u8]| {
            let chunks = Chunks { all: vec![(*b"IHDR", header.to_vec())], ..Chunks::default() };
            chunks.colour(&mut Picture::new(shape([1; 4], SampleType::U8)?, Vec::new()))
        };
        let header = |depth| [0, 0, 0, 1, 0, 0, 0, 1, depth, 0, 0, 0, 0];
        assert_eq!(colour(&header(8)), Ok(()));
        for wrong in [&header(0)[..], &header(17), &header(8)[1..], &[header(8); 2].concat()] {
            assert_eq!(colour(wrong), Err(Reason::Damaged));
        }
    }
}
