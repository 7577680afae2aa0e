//! The two plain pipelines that the papers start from: XOR with Huffman coding, and ordinary LZ77.

use imgz_entropy::binary::{BitCoder, Decoder, Encoder, NumberModel};
use imgz_entropy::huffman;
use imgz_entropy::order0::Order0;
use imgz_lz77::window::{Token, Window};
use imgz_predict::Named;
use imgz_residual::Named::{Difference, Xor};

use crate::error::{Failure, corrupt, expect_end};
use crate::{Layer, Method};

pub(crate) fn encode_huffman(method: &Method, layer: &Layer, out: &mut Vec<u8>) {
    let predictions = layer.predictions(&method.predictor().unwrap_or(Named::North));
    huffman::encode(&layer.symbols(&predictions, &method.mapping().unwrap_or(Xor)), out);
}

pub(crate) fn decode_huffman(
    method: &Method,
    bytes: &[u8],
    layer: &mut Layer,
) -> Result<(), Failure> {
    expect_end(huffman::decode(bytes, &mut layer.samples)?)?;
    let (predictor, mapping) =
        (method.predictor().unwrap_or(Named::North), method.mapping().unwrap_or(Xor));
    layer.restore(&predictor, &mapping, |_, prediction| prediction);
    Ok(())
}

struct TokenModel {
    len: NumberModel,
    distance: NumberModel,
    next: Order0,
}

impl TokenModel {
    fn new(depth: u32) -> Self {
        Self {
            len: NumberModel::default(),
            distance: NumberModel::default(),
            next: Order0::new(depth),
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, token: Token<u16>) -> Option<Token<u16>> {
        let len = self.len.code(coder, token.len.into()).try_into().ok()?;
        let distance = if len == 0 { 0 } else { self.distance.code(coder, token.distance.into()) };
        Some(Token {
            len,
            distance: distance.try_into().ok()?,
            next: self.next.code(coder, token.next),
        })
    }
}

pub(crate) fn encode_lz77(method: &Method, layer: &Layer, out: &mut Vec<u8>) {
    let symbols =
        layer.symbols(&layer.predictions(&method.predictor().unwrap_or(Named::None)), &Difference);
    let (search, lookahead) =
        (method.get("window").unwrap_or(4096), method.get("lookahead").unwrap_or(255));
    let (mut coder, mut model) = (Encoder::new(out), TokenModel::new(layer.depth));
    Window::new(search as u16, lookahead as u16)
        .tokenize(&symbols, |token| _ = model.code(&mut coder, token));
    coder.finish();
}

pub(crate) fn decode_lz77(method: &Method, bytes: &[u8], layer: &mut Layer) -> Result<(), Failure> {
    let (mut coder, mut model) = (Decoder::new(bytes), TokenModel::new(layer.depth));
    let len = layer.samples.len();
    layer.samples.clear();
    while layer.samples.len() < len && !coder.is_overrun() {
        let token = model.code(&mut coder, Token { distance: 0, len: 0, next: 0 });
        let token = token.filter(|token| usize::from(token.len) < len - layer.samples.len());
        token.ok_or_else(|| corrupt("an LZ77 copy is too long"))?.replay(&mut layer.samples)?;
    }
    coder.finish()?;
    layer.restore(&method.predictor().unwrap_or(Named::None), &Difference, |_, prediction| {
        prediction
    });
    Ok(())
}
