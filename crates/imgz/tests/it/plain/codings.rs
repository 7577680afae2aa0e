//! Layers: the codings that a file wraps around its samples.

use super::Decoder;
use super::input::{Input, big_endian};

impl Decoder<'_> {
    /// The outer data of one layer.
    pub(super) fn layer(&mut self, input: &mut Input<'_>, mut data: Vec<u8>) -> Vec<u8> {
        let coding = self.id("coding", input.byte());
        let start = input.0;
        let parameters: Vec<usize> = match coding {
            0 => match self.id("scheme", input.byte()) {
                0..=2 | 5 | 6 => Vec::new(),
                _ => vec![input.varint()],
            },
            3 => {
                let [pixel, passes] = input.varints();
                [pixel].into_iter().chain((0..2 * passes).map(|_| input.varint())).collect()
            }
            4..=6 => input.varints::<3>().into(),
            7 | 8 => vec![input.varint()],
            11 => {
                let id = usize::from(input.byte());
                input.take([2, 3, 3][id]);
                Vec::from_iter((id == 1).then(|| input.varint()))
            }
            _ => Vec::new(),
        };
        let scheme = &start[..start.len() - input.0.len()];
        let (len, mut corrections) = (input.varint(), Input(input.sized()));
        match (coding, &parameters[..]) {
            (0, _) => {
                data = self.others.recode(scheme, &data, corrections.sized());
                data.extend(corrections.rest());
            }
            (1, _) => data = png_chunks(Input(&data), &mut corrections),
            (2, _) => data = gif_blocks(Input(&data), corrections.rest()),
            (3, [pixel, passes @ ..]) => {
                data = png_filters(Input(&data), *pixel, passes, &mut corrections)
            }
            (4 | 5, &[sample, channels, row]) => {
                data.chunks_exact_mut(row)
                    .for_each(|row| subtract(row, sample, channels, coding == 5));
            }
            (6, &[sample, channels, row]) => {
                for row in data.chunks_exact_mut(row) {
                    let (plain, count) = (row.to_vec(), row.len() / sample);
                    (0..row.len()).for_each(|at| row[at] = plain[at % count * sample + at / count]);
                    subtract(row, 1, channels, false);
                }
            }
            (7, &[sample]) => data = decimals(Input(&data), sample, corrections.rest()),
            (8, &[width]) => data = bmp_rle(&data, width, &mut corrections),
            (9, _) => data.chunks_exact_mut(2).for_each(|pair| pair.swap(0, 1)),
            (10, _) => data.iter_mut().for_each(|byte| *byte = byte.reverse_bits()),
            (11, _) => data = self.others.transcode(scheme, &data, corrections.rest()),
            (12, _) => {
                let header = corrections.take(10);
                let stream = self.others.recode(&[5], &data, corrections.sized());
                let trailer = [crc32fast::hash(&data), data.len() as u32].map(u32::to_le_bytes);
                data = [header, &stream, trailer.as_flattened(), corrections.rest()].concat();
            }
            (13, _) => {
                let mut left = Input(&data);
                let items = corrections.rest().as_chunks().0.iter().flat_map(|len| {
                    [b"\xfe\xff\0\xe0", len, left.take(u32::from_le_bytes(*len) as usize)].concat()
                });
                data = items.collect();
            }
            _ => panic!("unknown coding {coding}"),
        }
        assert!(corrections.is_empty() && data.len() == len, "coding {coding}");
        data
    }
}

pub(super) fn png_chunks(mut data: Input<'_>, corrections: &mut Input<'_>) -> Vec<u8> {
    let mut out = Vec::new();
    while !corrections.is_empty() {
        let (len, kind) = (corrections.take(4), corrections.take(4));
        let sequence = corrections.take(if kind == b"fdAT" { 4 } else { 0 });
        let body = [kind, sequence, data.take(big_endian(len) as usize - sequence.len())].concat();
        out.extend([len, &body, &crc32fast::hash(&body).to_be_bytes()].concat());
    }
    out
}

fn gif_blocks(mut data: Input<'_>, lengths: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    for &len in lengths {
        out.extend([&[len], data.take(len.into())].concat());
    }
    [&out[..], &[data.0.len() as u8], data.0].concat()
}

pub(super) fn png_filters(
    mut data: Input<'_>,
    pixel: usize,
    passes: &[usize],
    types: &mut Input<'_>,
) -> Vec<u8> {
    let mut out = Vec::new();
    for pass in passes.chunks(2) {
        let mut above = &vec![0; pass[0]][..];
        for _ in 0..pass[1] {
            let (row, filter) = (data.take(pass[0]), types.byte());
            out.push(filter);
            for at in 0..row.len() {
                let left = |row: &[u8]| at.checked_sub(pixel).map_or(0, |at| i32::from(row[at]));
                let (a, b, c) = (left(row), i32::from(above[at]), left(above));
                let paeth = [a, b, c].into_iter().min_by_key(|near| (a + b - c - near).abs());
                let prediction = [0, a, b, (a + b) / 2, paeth.unwrap()][usize::from(filter)];
                out.push(row[at].wrapping_sub(prediction as u8));
            }
            above = row;
        }
    }
    [&out, data.0].concat()
}

/// Takes from each sample the one a pixel before.
fn subtract(row: &mut [u8], sample: usize, channels: usize, is_big: bool) {
    let swap =
        |row: &mut [u8]| row.chunks_mut(if is_big { sample } else { 1 }).for_each(<[u8]>::reverse);
    swap(row);
    for at in (sample * channels..row.len()).step_by(sample).rev() {
        let [own, left] =
            [at, at - sample * channels].map(|at| Input(&row[at..]).little_endian(sample));
        row[at..][..sample].copy_from_slice(&own.wrapping_sub(left).to_le_bytes()[..sample]);
    }
    swap(row);
}

fn decimals(mut data: Input<'_>, sample: usize, text: &[u8]) -> Vec<u8> {
    let spell = |&byte: &u8| match byte {
        0 => big_endian(data.take(sample.max(1))).to_string().into_bytes(),
        _ => vec![byte],
    };
    text.iter().flat_map(spell).collect()
}

fn bmp_rle(pixels: &[u8], width: usize, commands: &mut Input<'_>) -> Vec<u8> {
    let (mut out, mut x, mut y) = (Vec::new(), 0, 0);
    while !commands.is_empty() {
        let ahead = pixels.chunks(width).nth(y).and_then(|row| row.get(x..)).unwrap_or_default();
        match [commands.byte(), commands.byte()] {
            [0, 0] => {
                out.extend([0, 0]);
                (x, y) = (0, y + 1);
            }
            [0, 1] => out.extend([&[0, 1], commands.rest()].concat()),
            [0, 2] => {
                let (right, up) = (commands.byte(), commands.byte());
                out.extend([0, 2, right, up]);
                (x, y) = (x + usize::from(right), y + usize::from(up));
            }
            [0, count] => {
                let len = usize::from(count);
                let inside = &ahead[..len.min(ahead.len())];
                out.extend(
                    [&[0, count], inside, commands.take(len - inside.len() + len % 2)].concat(),
                );
                x += len;
            }
            [_, less] => {
                let equal = ahead.iter().take(255).take_while(|&pixel| *pixel == ahead[0]).count();
                let count = (equal as u8).wrapping_sub(less);
                out.extend([count, ahead.first().copied().unwrap_or_else(|| commands.byte())]);
                x += usize::from(count);
            }
        }
    }
    out
}
