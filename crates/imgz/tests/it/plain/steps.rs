//! The steps that rebuild a file around its rasters.

use super::input::Input;
use super::pieces::Window;
use super::{Decoder, Raster};

impl Decoder<'_> {
    pub(super) fn steps(&mut self, mut steps: Input<'_>, rasters: &[Raster]) -> Vec<u8> {
        let mut unused: Vec<_> =
            rasters.iter().map(|raster| (raster.size, Input(&raster.samples))).collect();
        let mut file = Vec::new();
        while !steps.is_empty() {
            match self.id("step", steps.byte()) {
                0 => file.extend(steps.sized()),
                1 => {
                    let (size, rows) =
                        unused.iter_mut().find(|(_, rows)| !rows.is_empty()).unwrap();
                    let samples = rows.take(steps.varint() * size.row_bytes());
                    let mut parts = Input(steps.sized());
                    if parts.is_empty() {
                        self.form("no parts");
                    }
                    while !parts.is_empty() {
                        file.extend(self.part(&mut parts, Window { samples, raster: *size }));
                    }
                }
                step => panic!("unknown step {step}"),
            }
        }
        assert!(unused.iter().all(|(_, rows)| rows.is_empty()));
        file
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
