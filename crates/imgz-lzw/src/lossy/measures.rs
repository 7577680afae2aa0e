use alloc::vec::Vec;

use crate::LzwError;

/// The distance between two symbols. Any `Fn(u8, u8) -> f32` is one.
pub trait Metric {
    /// How far `sent` is from `wanted`: zero or more. Infinity forbids the substitution.
    fn distance(&self, wanted: u8, sent: u8) -> f32;
}

impl<F: Fn(u8, u8) -> f32> Metric for F {
    fn distance(&self, wanted: u8, sent: u8) -> f32 {
        self(wanted, sent)
    }
}

/// Equation 1: the distance between palette colours, each channel weighted by its brightness.
#[derive(Debug, Clone)]
pub struct ColourMetric {
    weighted: Vec<[f32; 3]>,
}

impl ColourMetric {
    /// Symbols are indices into `palette`. One outside it matches only itself.
    pub fn new(palette: &[[u8; 3]]) -> Self {
        let weigh = |&[r, g, b]: &[u8; 3]| {
            [0.299 * f32::from(r), 0.587 * f32::from(g), 0.114 * f32::from(b)]
        };
        Self { weighted: palette.iter().map(weigh).collect() }
    }
}

impl Metric for ColourMetric {
    fn distance(&self, wanted: u8, sent: u8) -> f32 {
        match (self.weighted.get(usize::from(wanted)), self.weighted.get(usize::from(sent))) {
            (Some(a), Some(b)) => {
                libm::sqrtf(a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum())
            }
            _ if wanted == sent => 0.0,
            _ => f32::INFINITY,
        }
    }
}

/// A string of the table, set against the input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Match {
    pub(super) length: usize,
    pub(super) error: f32,
    pub(super) table_size: usize,
}

impl Match {
    /// The symbols in the string.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Equation 2: the sum of the symbols' distances, with any penalty for soft tolerance.
    pub fn error(&self) -> f32 {
        self.error
    }

    /// The codes in the table.
    pub fn table_size(&self) -> usize {
        self.table_size
    }
}

/// What P-LLZW maximises (equation 8). Any `Fn(&Match) -> f32` is one.
pub trait Objective {
    /// The worth of sending this string. The highest wins.
    fn score(&self, candidate: &Match) -> f32;
}

impl<F: Fn(&Match) -> f32> Objective for F {
    fn score(&self, candidate: &Match) -> f32 {
        self(candidate)
    }
}

/// The paper's objectives: `lambda * gain - (1 - lambda) * error`, with `lambda` from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Score {
    gain: Gain,
    lambda: f32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Gain {
    Length,
    LengthPerBit,
    SquaredLength,
}

impl Score {
    /// The paper's f′: the gain is the length.
    pub fn length(lambda: f32) -> Result<Self, LzwError> {
        Self::new(Gain::Length, lambda)
    }

    /// The paper's f″: the gain is the length over the bits in a code.
    pub fn length_per_bit(lambda: f32) -> Result<Self, LzwError> {
        Self::new(Gain::LengthPerBit, lambda)
    }

    /// Equation 10, with `L` = 1: the gain is the squared length. The paper takes `lambda` = 0.5.
    pub fn squared_length(lambda: f32) -> Result<Self, LzwError> {
        Self::new(Gain::SquaredLength, lambda)
    }

    fn new(gain: Gain, lambda: f32) -> Result<Self, LzwError> {
        if (0.0..=1.0).contains(&lambda) {
            Ok(Self { gain, lambda })
        } else {
            Err(LzwError::Parameter("lambda"))
        }
    }
}

impl Objective for Score {
    fn score(&self, candidate: &Match) -> f32 {
        let length = candidate.length as f32;
        let gain = match self.gain {
            Gain::Length => length,
            Gain::LengthPerBit => length / libm::log2f(candidate.table_size as f32),
            Gain::SquaredLength => length * length,
        };
        self.lambda * gain - (1.0 - self.lambda) * candidate.error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_colour_metric_is_equation_1() {
        let metric = ColourMetric::new(&[[0, 0, 0], [0, 100, 0], [100, 0, 100]]);
        assert!((metric.distance(0, 1) - 58.7).abs() < 1e-3);
        assert!((metric.distance(0, 2) - 29.9f32.hypot(11.4)).abs() < 1e-3);
        assert_eq!((metric.distance(9, 9), metric.distance(0, 9)), (0.0, f32::INFINITY));
    }

    #[test]
    fn the_objectives_are_those_of_section_5() {
        let candidate = Match { length: 6, error: 4.0, table_size: 4096 };
        assert_eq!(Score::length(0.5).unwrap().score(&candidate), 1.0);
        assert_eq!(Score::length_per_bit(0.5).unwrap().score(&candidate), -1.75);
        assert_eq!(Score::squared_length(0.5).unwrap().score(&candidate), 16.0);
        assert!(Score::length(f32::NAN).is_err() && Score::length(1.5).is_err());
    }
}
