use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use super::{Match, Metric, Objective};
use crate::dialect::TABLE_SIZE;
use crate::{CodeWriter, Dialect, LzwError};

/// The symbols over which Chiang's local variance is taken.
const VARIANCE_SPAN: usize = 16;

/// One of the paper's coders, with its parameters.
#[derive(Clone)]
pub struct Coder {
    rule: Rule,
    tolerance: f32,
}

#[derive(Clone)]
enum Rule {
    Longest { variance_weight: f32 },
    Greedy,
    Optimising { objective: Arc<dyn Objective + Send + Sync>, softness: f32 },
}

impl fmt::Debug for Coder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.rule {
            Rule::Longest { .. } => "LLZW",
            Rule::Greedy => "G-LLZW",
            Rule::Optimising { .. } => "P-LLZW",
        };
        f.debug_struct(name).field("tolerance", &self.tolerance).finish_non_exhaustive()
    }
}

fn checked(value: f32, name: &'static str) -> Result<f32, LzwError> {
    if value.is_finite() && value >= 0.0 { Ok(value) } else { Err(LzwError::Parameter(name)) }
}

impl Coder {
    /// Chiang's LLZW (equation 6): the longest string whose *total* error is at most `theta * K`.
    /// With a `variance_weight` of 0, `K` is 1.
    pub fn longest(theta: f32, variance_weight: f32) -> Result<Self, LzwError> {
        let variance_weight = checked(variance_weight, "variance weight")?;
        Ok(Self { rule: Rule::Longest { variance_weight }, tolerance: checked(theta, "theta")? })
    }

    /// G-LLZW (equation 7): follows the nearest child in the trie while it is within `phi`.
    pub fn greedy(phi: f32) -> Result<Self, LzwError> {
        Ok(Self { rule: Rule::Greedy, tolerance: checked(phi, "phi")? })
    }

    /// P-LLZW (equation 8): the best string by `objective` whose symbols are each within `phi`.
    pub fn optimising(
        phi: f32,
        objective: impl Objective + Send + Sync + 'static,
    ) -> Result<Self, LzwError> {
        Self::soft(phi, 0.0, objective)
    }

    /// P-LLZW with soft tolerance (section 4). A symbol at distance `phi + x` adds the penalty
    /// `phi * x / (softness - x)` to its error, which reaches infinity at `phi + softness`.
    pub fn soft(
        phi: f32,
        softness: f32,
        objective: impl Objective + Send + Sync + 'static,
    ) -> Result<Self, LzwError> {
        let rule = Rule::Optimising {
            objective: Arc::new(objective),
            softness: checked(softness, "softness")?,
        };
        Ok(Self { rule, tolerance: checked(phi, "phi")? })
    }

    /// Appends a stream that decodes to as many symbols as `symbols`, and near to them by `metric`.
    ///
    /// Fails, with `out` untouched, if a symbol is outside the dialect's alphabet.
    pub fn encode(
        &self,
        symbols: &[u8],
        dialect: Dialect,
        metric: &dyn Metric,
        out: &mut Vec<u8>,
    ) -> Result<(), LzwError> {
        dialect.check_symbols(symbols)?;
        let distances = Distances::new(symbols, metric);
        let mut trie = Trie::new(dialect);
        let mut writer = CodeWriter::new(dialect, out);
        let mut stack = Vec::new();
        let mut rest = symbols;
        while !rest.is_empty() {
            let found = match self.rule {
                Rule::Greedy => self.descend(&trie, rest, &distances),
                _ => self.explore(&trie, rest, &distances, &mut stack),
            };
            writer.write(found.code);
            rest = &rest[found.length..];
            if let Some(&symbol) = rest.first() {
                trie.add(found.code, symbol);
                if trie.next == dialect.code_limit() {
                    writer.clear();
                    trie = Trie::new(dialect);
                }
            }
        }
        writer.finish();
        Ok(())
    }

    fn descend(&self, trie: &Trie, input: &[u8], distances: &Distances) -> Path {
        let mut path = Path::root(input[0]);
        for &wanted in &input[1..] {
            let children =
                trie.children(path.code).map(|(code, sent)| (code, distances.get(wanted, sent)));
            match children
                .filter(|child| child.1 <= self.tolerance)
                .min_by(|a, b| a.1.total_cmp(&b.1))
            {
                Some((code, distance)) => path = path.then(code, distance),
                None => break,
            }
        }
        path
    }

    /// Visits every tolerable string, depth first (section 5).
    fn explore(
        &self,
        trie: &Trie,
        input: &[u8],
        distances: &Distances,
        stack: &mut Vec<Path>,
    ) -> Path {
        let (budget, phi, softness) = match self.rule {
            Rule::Longest { variance_weight } => (
                self.tolerance * (1.0 + variance_weight * distances.variance(input)),
                f32::MAX,
                0.0,
            ),
            Rule::Optimising { softness, .. } => (f32::MAX, self.tolerance, softness),
            Rule::Greedy => (f32::MAX, self.tolerance, 0.0),
        };
        let mut best = (f32::NEG_INFINITY, Path::root(input[0]));
        stack.push(best.1);
        while let Some(path) = stack.pop() {
            let score = match &self.rule {
                Rule::Optimising { objective, .. } => objective.score(&Match {
                    length: path.length,
                    error: path.error,
                    table_size: trie.next.into(),
                }),
                _ => path.length as f32,
            };
            if score > best.0 || (score == best.0 && path.error < best.1.error) {
                best = (score, path);
            }
            let Some(&wanted) = input.get(path.length) else { continue };
            for (code, sent) in trie.children(path.code) {
                let distance = distances.get(wanted, sent);
                let excess = distance - phi;
                let cost = match excess {
                    ..=0.0 => distance,
                    _ if excess < softness => distance + phi * excess / (softness - excess),
                    _ => continue,
                };
                if path.error + cost <= budget {
                    stack.push(path.then(code, cost));
                }
            }
        }
        best.1
    }
}

#[derive(Clone, Copy)]
struct Path {
    code: u16,
    length: usize,
    error: f32,
}

impl Path {
    fn root(symbol: u8) -> Self {
        Self { code: symbol.into(), length: 1, error: 0.0 }
    }

    fn then(self, code: u16, distance: f32) -> Self {
        Self { code, length: self.length + 1, error: self.error + distance }
    }
}

/// The metric, asked once for each pair of symbols that occur.
struct Distances(Vec<f32>);

impl Distances {
    fn new(symbols: &[u8], metric: &dyn Metric) -> Self {
        let mut occurs = [false; 256];
        symbols.iter().for_each(|&symbol| occurs[usize::from(symbol)] = true);
        let used = || (0..=255u8).filter(|&symbol| occurs[usize::from(symbol)]);
        let mut table = vec![f32::INFINITY; 256 * 256];
        for (wanted, sent) in used().flat_map(|wanted| used().map(move |sent| (wanted, sent))) {
            table[usize::from(wanted) << 8 | usize::from(sent)] = metric.distance(wanted, sent);
        }
        Self(table)
    }

    fn get(&self, wanted: u8, sent: u8) -> f32 {
        self.0[usize::from(wanted) << 8 | usize::from(sent)]
    }

    fn variance(&self, input: &[u8]) -> f32 {
        let steps = input.windows(2).take(VARIANCE_SPAN - 1).map(|pair| self.get(pair[0], pair[1]));
        steps.filter(|step| step.is_finite()).map(|step| step * step).sum::<f32>()
            / (VARIANCE_SPAN - 1) as f32
    }
}

/// The table as a trie of sibling lists. No string has code 0 as a child, so 0 ends a list.
struct Trie {
    nodes: Vec<Node>,
    next: u16,
}

#[derive(Clone, Copy, Default)]
struct Node {
    child: u16,
    sibling: u16,
    symbol: u8,
}

impl Trie {
    fn new(dialect: Dialect) -> Self {
        Self { nodes: vec![Node::default(); TABLE_SIZE], next: dialect.first_code() }
    }

    fn add(&mut self, parent: u16, symbol: u8) {
        let sibling = core::mem::replace(&mut self.nodes[usize::from(parent)].child, self.next);
        self.nodes[usize::from(self.next)] = Node { child: 0, sibling, symbol };
        self.next += 1;
    }

    fn children(&self, parent: u16) -> impl Iterator<Item = (u16, u8)> {
        let mut code = self.nodes[usize::from(parent)].child;
        core::iter::from_fn(move || {
            let node = self.nodes[usize::from(code)];
            (code != 0).then(|| (core::mem::replace(&mut code, node.sibling), node.symbol))
        })
    }
}
