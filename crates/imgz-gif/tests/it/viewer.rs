//! Plays a GIF as a browser does, with the `gif` crate's decoder.

pub type Pixels = Vec<[u8; 4]>;

#[derive(PartialEq)]
pub struct Playback {
    pub repeat: gif::Repeat,
    /// Each picture, and its time in hundredths of a second.
    pub pictures: Vec<(Pixels, u32)>,
}

pub fn play(bytes: &[u8]) -> Result<Playback, gif::DecodingError> {
    // Browsers know this other name for the loop block, and the `gif` crate does not.
    let mut bytes = bytes.to_vec();
    if let Some(at) = bytes.windows(11).position(|name| name == b"ANIMEXTS1.0") {
        bytes[at..at + 11].copy_from_slice(b"NETSCAPE2.0");
    }
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let (mut decoder, mut expander) = (
        options.read_info(&bytes[..])?,
        gif::streaming_decoder::FrameDecoder::new(gif::DecodeOptions::new()),
    );
    let (width, height) = (usize::from(decoder.width()), usize::from(decoder.height()));
    let global = decoder.global_palette().unwrap_or_default().to_vec();
    let (mut canvas, mut pictures) = (vec![[0; 4]; width * height], Vec::new());
    while let Some(frame) = decoder.read_next_frame()? {
        // Row by row, the `gif` crate fails on some interlaced frames, its own included. So it is asked
        // for the rows as stored.
        let passes: &[(u16, usize)] =
            if frame.interlaced { &[(0, 8), (4, 8), (2, 4), (1, 2)] } else { &[(0, 1)] };
        let rows: Vec<u16> =
            passes.iter().flat_map(|&(first, step)| (first..frame.height).step_by(step)).collect();
        let mut frame = gif::Frame { interlaced: false, ..frame.clone() };
        expander.decode_lzw_encoded_frame(&mut frame)?;
        let palette = frame.palette.as_ref().unwrap_or(&global).as_chunks::<3>().0;
        let mut shown = canvas.clone();
        for (at, &index) in frame.buffer.iter().enumerate() {
            let (x, y) = (
                usize::from(frame.left) + at % usize::from(frame.width),
                usize::from(frame.top) + usize::from(rows[at / usize::from(frame.width)]),
            );
            if x < width && y < height {
                if frame.transparent != Some(index) {
                    let [r, g, b] = palette.get(usize::from(index)).copied().unwrap_or_default();
                    shown[y * width + x] = [r, g, b, 255];
                }
                match frame.dispose {
                    gif::DisposalMethod::Background => canvas[y * width + x] = [0; 4],
                    gif::DisposalMethod::Previous => {}
                    _ => canvas[y * width + x] = shown[y * width + x],
                }
            }
        }
        pictures.push((shown, if frame.delay < 2 { 10 } else { frame.delay.into() }));
    }
    Ok(Playback { repeat: decoder.repeat(), pictures })
}

impl Playback {
    /// With equal pictures in a row made one, which no viewer can tell apart.
    pub fn merged(mut self) -> Self {
        self.pictures.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            kept.1 += if same { later.1 } else { 0 };
            same
        });
        self
    }

    /// Only which pixels are transparent, and when.
    pub fn mask(mut self) -> Self {
        self.pictures
            .iter_mut()
            .flat_map(|picture| &mut picture.0)
            .for_each(|pixel| *pixel = [pixel[3]; 4]);
        self.merged()
    }

    /// For two playbacks whose pixels are all opaque.
    pub fn psnr(&self, other: &Self) -> f64 {
        fn ticks(playback: &Playback) -> impl Iterator<Item = &u8> {
            let pictures = playback
                .pictures
                .iter()
                .flat_map(|(pixels, time)| std::iter::repeat_n(pixels, *time as usize));
            pictures.flatten().flat_map(|pixel| &pixel[..3])
        }
        let error: f64 =
            ticks(self).zip(ticks(other)).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
        10.0 * (255.0 * 255.0 * ticks(self).count() as f64 / error).log10()
    }
}
