/// How hard the encoder works.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Params {
    /// None asks for the quick form.
    pub(crate) effort: Option<Effort>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Effort {
    /// Pairs of taps in the plane itself: in a tile of one component, and in one of several.
    pub own_taps: [usize; 2],
    /// Pairs of taps in each plane that it refers to.
    pub reference_taps: usize,
    /// The most predictors to choose between.
    pub classes: usize,
    /// Rounds of fitting, and how thinly each round samples the tile.
    pub rounds: usize,
    pub fit_thinning: usize,
    /// One in how many steps the choice of predictor, and the tables, are judged by.
    pub choice_thinning: usize,
    pub count_thinning: usize,
}

impl Params {
    /// An effort from 1, the fastest, to 6, the densest. Other values mean the nearer end.
    pub fn level(level: u8) -> Self {
        #[rustfmt::skip]
        let [grey, colour, reference_taps, classes, rounds, fit_thinning, choice_thinning, count_thinning] = match level {
            ..=1 => return Self { effort: None },
            2 =>    [ 4, 3, 2,  1, 1, 64, 8, 7],
            3 =>    [ 7, 4, 3,  6, 3, 80, 4, 5],
            4 =>    [ 9, 5, 4,  8, 4, 40, 2, 3],
            5 =>    [10, 5, 5,  8, 5, 24, 2, 1],
            6.. =>  [12, 6, 5, 20, 7, 12, 1, 1],
        };
        let own_taps = [grey, colour];
        let effort = Effort {
            own_taps,
            reference_taps,
            classes,
            rounds,
            fit_thinning,
            choice_thinning,
            count_thinning,
        };
        Self { effort: Some(effort) }
    }
}
