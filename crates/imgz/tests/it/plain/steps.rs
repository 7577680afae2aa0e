//! The steps that rebuild a file around its rasters.

use super::codings::{png_chunks, png_filters};
use super::input::Input;
use super::pieces::Window;
use super::{Decoder, Group, Raster};

/// The bytes that steps have given at one depth, and how many of them segments have taken.
#[derive(Default)]
struct Depth {
    bytes: Vec<u8>,
    taken: usize,
}

impl Decoder<'_> {
    pub(super) fn steps(&mut self, groups: &[Group], rasters: &[Raster]) -> Vec<u8> {
        let mut unused: Vec<_> =
            rasters.iter().map(|raster| (raster.size, Input(&raster.samples))).collect();
        let mut depths: [Depth; 8] = Default::default();
        for Group { mark, jpegs, steps } in groups {
            let inner = depths[1..].iter().flat_map(|depth| [depth.bytes.len(), depth.taken]);
            let state: Vec<_> = [depths[0].bytes.len()].into_iter().chain(inner).collect();
            assert!(mark.is_empty() || state.starts_with(&mark[2..]));
            let (mut steps, mut jpegs, mut depth) = (Input(steps), Input(jpegs), 0);
            while !steps.is_empty() {
                let given = match self.id("step", steps.byte()) {
                    0 => steps.sized().to_vec(),
                    1 => {
                        let (size, rows) =
                            unused.iter_mut().find(|(_, rows)| !rows.is_empty()).unwrap();
                        let samples = rows.take(steps.varint() * size.row_bytes());
                        self.span(Input(steps.sized()), Window { samples, raster: *size })
                    }
                    2 => {
                        depth = usize::from(steps.byte());
                        continue;
                    }
                    3 => self.segment(&mut steps, &mut depths[depth + 1]),
                    4 => jpegs.take(steps.varint()).to_vec(),
                    step => panic!("unknown step {step}"),
                };
                depths[depth].bytes.extend(given);
            }
            assert!(jpegs.is_empty());
        }
        assert!(unused.iter().all(|(_, rows)| rows.is_empty()));
        assert!(depths[1..].iter().all(|depth| depth.taken == depth.bytes.len()));
        std::mem::take(&mut depths[0].bytes)
    }

    fn span(&mut self, mut parts: Input<'_>, window: Window<'_>) -> Vec<u8> {
        if parts.is_empty() {
            self.form("no parts");
        }
        let mut given = Vec::new();
        while !parts.is_empty() {
            given.extend(self.part(&mut parts, window));
        }
        given
    }

    fn segment(&mut self, input: &mut Input<'_>, inner: &mut Depth) -> Vec<u8> {
        let wrapping = self.id("wrapping", input.byte());
        let scheme = if wrapping == 1 { self.id("scheme", input.byte()) } else { 0 };
        let [pixel, row] = if wrapping == 3 { input.varints() } else { [0; 2] };
        let ([history, inner_len, outer_len], corrections) = (input.varints(), input.sized());
        let data = &inner.bytes[inner.taken - history..inner.taken + inner_len];
        inner.taken += inner_len;
        let outer = match wrapping {
            0 => data[..outer_len].to_vec(),
            1 => self.others.segment(scheme, data, history, corrections),
            2 => png_chunks(Input(data), &mut Input(corrections)),
            3 => {
                let above = history / row;
                let types = [&[0][..above], corrections].concat();
                png_filters(Input(data), pixel, &[row, types.len()], &mut Input(&types))
                    .split_off(above + history)
            }
            _ => panic!("unknown wrapping {wrapping}"),
        };
        assert_eq!(outer.len(), outer_len);
        outer
    }

    fn part(&mut self, input: &mut Input<'_>, window: Window<'_>) -> Vec<u8> {
        let gap = self.optional("gap", input);
        let mut data = self.optional("lead", input).to_vec();
        for _ in 0..input.varint() {
            data.extend(self.piece(input, window));
        }
        data.extend(self.optional("tail", input));
        for _ in 0..input.byte() {
            data = self.layer(input, data);
        }
        [gap, &data].concat()
    }

    /// Sized bytes, which count as a form if there are any.
    pub(super) fn optional<'a>(&mut self, name: &str, input: &mut Input<'a>) -> &'a [u8] {
        let bytes = input.sized();
        if !bytes.is_empty() {
            self.form(name);
        }
        bytes
    }
}
