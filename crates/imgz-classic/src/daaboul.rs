//! Daaboul's pipeline: a predictor for each part, the difference, and order-0 arithmetic coding.

use imgz_entropy::binary::{BitCoder, Decoder, Encoder};
use imgz_entropy::order0::Order0;
use imgz_predict::{Named, Partition, Predictor, Scanner};
use imgz_residual::Mapping;
use imgz_residual::Named::Difference;

use crate::error::Failure;
use crate::{Layer, Method};

fn partition(method: &Method) -> Partition {
    let side = method.get("block").unwrap_or(16);
    let (width, height) =
        method.get("line").map_or((side, method.get("rows").unwrap_or(side)), |len| (len, 1));
    Partition::new(width as usize, height as usize).expect("the catalogue allows no empty part")
}

pub(crate) fn encode(method: &Method, layer: &Layer, out: &mut Vec<u8>) {
    let choices = match method.predictor() {
        Some(_) => Vec::new(),
        None => partition(method).choose(layer.plane(), layer.max(), &Named::DAABOUL),
    };
    let mut coder = Encoder::new(out);
    code(&mut coder, method, &choices, &mut layer.clone());
    coder.finish();
}

pub(crate) fn decode(method: &Method, bytes: &[u8], layer: &mut Layer) -> Result<(), Failure> {
    let mut coder = Decoder::new(bytes);
    code(&mut coder, method, &[], layer);
    Ok(coder.finish()?)
}

/// Codes each band of parts: its indicators, then its errors row by row.
fn code(coder: &mut impl BitCoder, method: &Method, choices: &[u8], layer: &mut Layer) {
    let (partition, fixed, max) = (partition(method), method.predictor(), layer.max());
    let (mut indicators, mut errors) = (Order0::new(3), Order0::new(layer.depth));
    let mut predictors = vec![fixed.unwrap_or(Named::None); layer.width];
    let mut scanner = Scanner::new(layer.width, max);
    let mut choices = choices.iter().copied();
    for (y, row) in layer.samples.chunks_mut(layer.width).enumerate() {
        if coder.is_overrun() {
            return;
        }
        if fixed.is_none() && y.is_multiple_of(partition.height()) {
            for part in predictors.chunks_mut(partition.width()) {
                let choice = indicators.code(coder, choices.next().unwrap_or(0).into());
                part.fill(Named::DAABOUL[usize::from(choice)]);
            }
        }
        scanner.row(|x, around| {
            // One row may be all of a huge tile.
            if coder.is_overrun() {
                return 0;
            }
            let prediction = predictors[x].predict(around, max);
            let error = errors.code(coder, Difference.map(row[x], prediction, max));
            row[x] = Difference.unmap(error, prediction, max);
            row[x]
        });
    }
}
