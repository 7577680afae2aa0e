//! Finds where a falling function of the loss meets a goal, from as few values as it can.
//! The loss is the base-2 logarithm of lambda.

/// Below this range nothing is lost, and above it the leeways allow no further gain.
pub(super) const LEAST_LOSS: f64 = -2.0;
pub(super) const MOST_LOSS: f64 = 13.5;
const MOST_ATTEMPTS: usize = 10;
const SMALL_STEP: f64 = 0.5;
const LARGEST_STEP: f64 = 4.0;

/// The last bits of a logarithm or a power depend on the platform. Rounding them away keeps the
/// output from doing so.
pub(super) fn steady(value: f64) -> f64 {
    f64::from(value as f32)
}

pub(super) fn log2(value: f64) -> f64 {
    steady(value.log2())
}

pub(super) fn exp2(value: f64) -> f64 {
    steady(value.exp2())
}

#[derive(Clone, Copy)]
struct Point {
    loss: f64,
    /// How far above the goal the value is.
    excess: f64,
}

pub(super) struct Hunt {
    goal: f64,
    /// The latest estimate of the function's slope against the effect, and the usual one.
    pub slope: f64,
    usual_slope: f64,
    /// The function is level up to about this loss.
    knee: f64,
    tried: Vec<Point>,
    attempts: usize,
    /// The loss at which palettes are held, once the search is down to small steps.
    pub anchor: Option<f64>,
}

impl Hunt {
    pub fn new(goal: f64, slope: f64, knee: f64) -> Self {
        Self { goal, slope, usual_slope: slope, knee, tried: Vec::new(), attempts: 0, anchor: None }
    }

    /// The loss beyond the knee, with the corner rounded. The function is nearly straight against this.
    fn effect(&self, loss: f64) -> f64 {
        log2(1.0 + exp2(2.0 * (loss - self.knee))) / 2.0
    }

    fn loss(&self, effect: f64) -> f64 {
        (self.knee + log2((exp2(2.0 * effect) - 1.0).max(1e-4)) / 2.0).clamp(LEAST_LOSS, MOST_LOSS)
    }

    /// Where to start, for a function that has `value` when nothing is lost.
    pub fn first(&self, value: f64) -> f64 {
        self.loss((self.goal - value) / self.slope)
    }

    /// Takes one value, and returns the loss to try next, if any could help.
    pub fn next(&mut self, loss: f64, value: f64) -> Option<f64> {
        self.tried.push(Point { loss, excess: value - self.goal });
        self.attempts += 1;
        let guess = self.guess()?;
        let nearest = *self
            .tried
            .iter()
            .min_by(|a, b| (a.loss - guess).abs().total_cmp(&(b.loss - guess).abs()))?;
        let inside = LEAST_LOSS < guess && guess < MOST_LOSS;
        if self.anchor.is_none()
            && self.attempts > 2
            && inside
            && (nearest.loss - guess).abs() < SMALL_STEP
        {
            // The other values came from other palettes, and could mislead.
            (self.anchor, self.tried) = (Some(nearest.loss), vec![nearest]);
        }
        Some(guess)
    }

    fn guess(&mut self) -> Option<f64> {
        let side = |above: bool| {
            self.tried.iter().copied().filter(move |point| (point.excess > 0.0) == above)
        };
        let by_loss = |a: &Point, b: &Point| a.loss.total_cmp(&b.loss);
        let (low, high) = (side(true).max_by(by_loss), side(false).min_by(by_loss));
        let spent = self.attempts >= MOST_ATTEMPTS;
        self.tried.sort_by(|a, b| a.excess.abs().total_cmp(&b.excess.abs()));
        if let [a, b, ..] = self.tried[..]
            && (self.effect(a.loss) - self.effect(b.loss)).abs() > 0.01
        {
            let slope = (a.excess - b.excess) / (self.effect(a.loss) - self.effect(b.loss));
            self.slope = slope.clamp(8.0 * self.usual_slope, self.usual_slope / 8.0);
        }
        let near = self.tried[0];
        let step = (near.excess / self.slope).clamp(-LARGEST_STEP, LARGEST_STEP);
        let guess = self.loss(self.effect(near.loss) - step);
        // Before giving up, the end of the range is tried, so that a refusal is true.
        match (low, high) {
            (Some(low), None) if low.loss < MOST_LOSS => {
                Some(if spent { MOST_LOSS } else { guess.max(low.loss + 0.02).min(MOST_LOSS) })
            }
            (None, Some(high)) if high.loss > LEAST_LOSS => {
                Some(if spent { LEAST_LOSS } else { guess.min(high.loss - 0.02).max(LEAST_LOSS) })
            }
            (Some(low), Some(high)) if !spent && (high.loss - low.loss).abs() > 0.002 => {
                let between = low.loss
                    + (high.loss - low.loss)
                        * (low.excess / (low.excess - high.excess)).clamp(0.2, 0.8);
                Some(if low.loss < guess && guess < high.loss { guess } else { between })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn attempts(goal: f64, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut hunt = Hunt::new(goal, -0.4, 4.0);
        let first = Some(hunt.first(0.0));
        let unmet = |loss: &f64| (function(*loss) - goal).abs() > 0.02;
        std::iter::successors(first, |loss| {
            unmet(loss).then(|| hunt.next(*loss, function(*loss))).flatten()
        })
        .collect()
    }

    #[test]
    fn a_smooth_function_takes_few_attempts() {
        assert!(attempts(-2.0, |loss| -0.6 * (loss - 3.0).max(0.0)).len() <= 4);
    }

    #[test]
    fn a_goal_out_of_reach_ends_at_the_end_of_the_range() {
        assert_eq!(attempts(-2.0, |_| 0.0).last(), Some(&MOST_LOSS));
        assert_eq!(attempts(-2.0, |_| -2.03).last(), Some(&LEAST_LOSS));
    }
}
