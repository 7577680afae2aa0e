//! The methods and their parameters. The order of both is part of the stored format.

use imgz_lzw::planar::Variant;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Nagumo,
    Daaboul,
    Gs2dlz,
    Cooper,
    XorHuffman,
    Lz77,
    Gs2dlzPlain,
}

/// What a parameter may be. Each value is kept as a number: for a name, its place in the list.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Values {
    Predictor,
    Mapping,
    Lzw,
    Names(&'static [&'static str]),
    Number(u32, u32),
    /// A decimal number, kept in tenths.
    Tenths(u32),
}

impl Values {
    pub fn names(self) -> Vec<String> {
        match self {
            Self::Predictor => imgz_predict::Named::ALL.iter().map(|p| p.name().into()).collect(),
            Self::Mapping => imgz_residual::Named::ALL.iter().map(|m| m.name().into()).collect(),
            Self::Lzw => Variant::ALL.iter().map(Variant::to_string).collect(),
            Self::Names(names) => names.iter().map(|&name| name.into()).collect(),
            Self::Number(..) | Self::Tenths(_) => Vec::new(),
        }
    }

    pub fn allows(self, value: u32) -> bool {
        match self {
            Self::Number(least, most) => (least..=most).contains(&value),
            Self::Tenths(most) => value <= most,
            _ => (value as usize) < self.names().len(),
        }
    }

    pub fn parse(self, text: &str) -> Option<u32> {
        let value = match self {
            Self::Number(..) => text.parse().ok(),
            Self::Tenths(_) => match text.split_once('.').unwrap_or((text, "0")) {
                (whole, tenth) if tenth.len() == 1 => {
                    format!("{whole}{tenth}").parse().ok().filter(|_| !whole.is_empty())
                }
                _ => None,
            },
            _ => self.names().iter().position(|name| name == text).map(|place| place as u32),
        };
        value.filter(|&value| self.allows(value))
    }

    pub fn show(self, value: u32) -> String {
        match self {
            Self::Number(..) => value.to_string(),
            Self::Tenths(_) => format!("{}.{}", value / 10, value % 10),
            _ => self.names().swap_remove(value as usize),
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Number(least, most) => format!("{least} to {most}"),
            Self::Tenths(most) => format!("0 to {} in steps of 0.1", most / 10),
            _ => self.names().join(", "),
        }
    }
}

pub(crate) struct Parameter {
    pub name: &'static str,
    pub values: Values,
    pub about: &'static str,
}

const fn parameter(name: &'static str, values: Values, about: &'static str) -> Parameter {
    Parameter { name, values, about }
}

pub(crate) struct Entry {
    pub kind: Kind,
    pub name: &'static str,
    pub about: &'static str,
    pub parameters: &'static [Parameter],
}

/// The most parameters that a method has.
pub(crate) const MAX_PARAMETERS: usize = 9;

const SWITCH: Values = Values::Names(&["off", "on"]);
const SIDE: Values = Values::Number(1, 4096);
const PRESETS: Values = Values::Names(&["natural", "geographic", "graphic", "medical", "auto"]);

const MATCHING: &[Parameter] = &[
    parameter("preset", PRESETS, "default natural; auto tries all four"),
    parameter("search-width", Values::Number(1, 63), "columns in which a match may start"),
    parameter("search-height", Values::Number(1, 63), "rows in which a match may start"),
    parameter("threshold", Values::Number(0, 65_535), "the largest error in a match"),
    parameter("min-match-size", Values::Number(0, 65_535), "a match has more new samples"),
    parameter("max-mse", Values::Tenths(10_000_000), "a match's largest mean squared error"),
    parameter("no-match-block-width", Values::Number(1, 255), "of a predicted block"),
    parameter("no-match-block-height", Values::Number(1, 255), "of a predicted block"),
    parameter("search", Values::Names(&["fast", "full"]), "default fast; the paper's is full"),
];

pub(crate) const METHODS: &[Entry] = &[
    Entry {
        kind: Kind::Nagumo,
        name: "nagumo",
        about: "runs of samples whose errors fit an estimated width (Nagumo, Lu and Watson)",
        parameters: &[parameter("predictor", Values::Predictor, "default 7")],
    },
    Entry {
        kind: Kind::Daaboul,
        name: "daaboul",
        about: "the best of eight predictors for each part, then arithmetic coding (Daaboul)",
        parameters: &[
            parameter("block", SIDE, "the side of a block; default 16"),
            parameter("rows", SIDE, "the height of a block that is not square"),
            parameter("line", SIDE, "line segments of this length instead of blocks"),
            parameter("predictor", Values::Predictor, "one predictor for all instead of parts"),
        ],
    },
    Entry {
        kind: Kind::Gs2dlz,
        name: "gs2dlz",
        about: "approximate block matches, then context mixing (Brittain and El-Sakka)",
        parameters: MATCHING,
    },
    Entry {
        kind: Kind::Cooper,
        name: "cooper",
        about: "prediction, baselining and LZW; deep samples in two parts (Cooper)",
        parameters: &[
            parameter("predictor", Values::Predictor, "default the best of med, gap and gbsw"),
            parameter("lzw", Values::Lzw, "default the best of linear and block with 1 and 4"),
            parameter("residual", Values::Mapping, "default baseline"),
            parameter("bwt", SWITCH, "the Burrows-Wheeler transform before LZW; default off"),
            parameter("colour", SWITCH, "predict from the channel before; default where it helps"),
        ],
    },
    Entry {
        kind: Kind::XorHuffman,
        name: "xor-huffman",
        about: "prediction, XOR and Huffman coding (Cooper's baseline)",
        parameters: &[
            parameter("predictor", Values::Predictor, "default 2"),
            parameter("residual", Values::Mapping, "default xor"),
        ],
    },
    Entry {
        kind: Kind::Lz77,
        name: "lz77",
        about: "ordinary sliding-window LZ77, then arithmetic coding",
        parameters: &[
            parameter("predictor", Values::Predictor, "default none"),
            parameter("window", Values::Number(1, 65_535), "the search buffer; default 4096"),
            parameter("lookahead", Values::Number(1, 65_535), "the longest copy; default 255"),
        ],
    },
    Entry {
        kind: Kind::Gs2dlzPlain,
        name: "gs2dlz-plain",
        about: "gs2dlz's matches with a coder that sees no context, which shows what they are worth",
        parameters: MATCHING,
    },
];
