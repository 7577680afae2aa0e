//! Walks a tile's planes as layers of whole pixels, with the matcher or without.
//!
//! With up to four components, a layer is a frame. With more, each plane is a layer of its own, so
//! that it follows the planes before it as a frame would.

use std::ops::Range;

use imgz_entropy::binary::BitCoder;
use imgz_planes::Planes;
use imgz_screen::matching::{self, Canvas, Field, LiteralCoder};

use crate::component::Component;
use crate::effort::Effort;
use crate::sheet::{Cell, Sheet};

pub const MAX_COMPONENTS: usize = 4;

/// The components that are not noise. They come first.
pub fn modelled(planes: &Planes) -> usize {
    planes.components().iter().filter(|component| !component.is_noise).count()
}

/// The components in a layer and the number of layers, unless there is nothing to model.
pub fn count(planes: &Planes) -> Option<(usize, usize)> {
    let all = modelled(planes);
    let count = if all <= MAX_COMPONENTS { all } else { 1 };
    (all > 0).then(|| (count, planes.frames() * all / count))
}

/// Whether every frame is one layer, and nothing is left over.
pub fn are_frames(planes: &Planes) -> bool {
    (1..=MAX_COMPONENTS).contains(&modelled(planes))
        && modelled(planes) == planes.components().len()
}

struct Layers {
    sheet: Sheet,
    components: Vec<Component>,
    fields: Vec<Field>,
    height: usize,
}

impl Layers {
    fn new(planes: &Planes, effort: &Effort, count: usize, layers: usize) -> Self {
        let (width, height) = (planes.width(), planes.height());
        let component = |index| Component::new(effort, index, width, width * height * layers);
        let components = (0..count).map(component).collect();
        Self {
            sheet: Sheet::new(width, height, count, layers),
            components,
            fields: Vec::new(),
            height,
        }
    }
}

/// Codes every component that is not noise. A decoder stops early if its data runs out.
pub fn code<C: BitCoder>(coder: &mut C, planes: &mut Planes, effort: &Effort) {
    let (all, width, height) = (modelled(planes), planes.width(), planes.height());
    let Some((count, layer_count)) = count(planes) else { return };
    let mut layers = Layers::new(planes, effort, count, layer_count);
    for row in 0..layer_count * height {
        if imgz_jobs::is_cancelled() {
            return;
        }
        layers.begin_row(row);
        let (frame, first) = (row / height * count / all, row / height * count % all);
        for column in 0..width {
            if coder.is_overrun() {
                return;
            }
            for (index, component) in (first..).zip(&mut layers.components) {
                let max = planes.components()[index].max.into();
                let sample = &mut planes.plane_mut(frame, index)[row % height * width + column];
                *sample =
                    component.code(coder, &mut layers.sheet, column, ((*sample).into(), max), &[])
                        as u16;
            }
            layers.sheet.end_pixel(column);
        }
    }
}

/// Codes a canvas of [`are_frames`] planes with the matcher, which leaves new colours to the model.
pub fn code_matched(
    coder: &mut impl BitCoder,
    planes: &Planes,
    effort: &Effort,
    canvas: &mut Canvas,
) {
    let layers = Layers::new(planes, effort, modelled(planes), planes.frames());
    let fields = canvas.fields().to_vec();
    matching::code(coder, canvas, &mut Layers { fields, ..layers });
}

impl LiteralCoder for Layers {
    fn code_literal(
        &mut self,
        coder: &mut impl BitCoder,
        pixels: &[u32],
        at: usize,
        column: usize,
        excluded: &[u32],
    ) -> u32 {
        let (mut known, last) = (0, self.fields.len() - 1);
        for (index, (component, field)) in self.components.iter_mut().zip(&self.fields).enumerate()
        {
            let (ruled_out, count) =
                field.ruled_out(if index == last { excluded } else { &[] }, known);
            let sample = (field.of(pixels[at]), field.max as i32);
            known |= (component.code(coder, &mut self.sheet, column, sample, &ruled_out[..count])
                as u32)
                << field.shift;
        }
        self.sheet.end_pixel(column);
        known
    }

    fn matched(&mut self, columns: Range<usize>, pixels: &[u32]) {
        for (column, &pixel) in columns.zip(pixels) {
            let at = self.sheet.at(column);
            for (index, field) in self.fields.iter().enumerate() {
                // The model made no error here, so the errors beside it stand in.
                let [west, north] = [self.fields.len(), self.sheet.stride()]
                    .map(|back| self.sheet.cells[at + index - back].error);
                self.sheet.cells[at + index] = Cell {
                    sample: field.of(pixel) as f32 - self.sheet.base(at, index),
                    error: (west + north) * 0.4375 + 0.01,
                };
            }
            self.sheet.end_pixel(column);
        }
    }

    fn begin_row(&mut self, row: usize) {
        self.sheet.begin_row(row);
        if row.is_multiple_of(self.height) {
            self.components.iter_mut().for_each(|component| component.begin_layer(&self.sheet));
        }
    }
}
