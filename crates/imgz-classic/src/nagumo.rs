//! Nagumo's pipeline, which is one stage with a predictor.

use imgz_lz77::nagumo;
use imgz_predict::{Named, Neighbours, Predictor};

use crate::error::{Failure, expect_end};
use crate::{Layer, Method};

/// Runs `$body` with `$predictor` bound to the method's. The paper's four get a loop each, in
/// which the choice costs nothing.
macro_rules! with_predictor {
    ($method:expr, |$predictor:ident| $body:expr) => {
        with_predictor!($method, $predictor, $body, Jpeg4, Jpeg5, Jpeg6, Jpeg7)
    };
    ($method:expr, $predictor:ident, $body:expr, $($name:ident),*) => {
        match $method.predictor().unwrap_or(Named::Jpeg7) {
            $(Named::$name => {
                let $predictor = |around: &Neighbours| Named::$name.estimate(around);
                $body
            })*
            $predictor => $body,
        }
    };
}

pub(crate) fn encode(method: &Method, layer: &Layer, out: &mut Vec<u8>) -> Result<(), Failure> {
    let (plane, depth) = (layer.plane(), layer.depth);
    Ok(with_predictor!(method, |predictor| nagumo::encode(plane, depth, &predictor, out))?)
}

pub(crate) fn decode(method: &Method, bytes: &[u8], layer: &mut Layer) -> Result<(), Failure> {
    let (depth, plane) = (layer.depth, layer.plane_mut());
    expect_end(with_predictor!(method, |predictor| nagumo::decode(
        bytes, depth, &predictor, plane
    ))?)
}
