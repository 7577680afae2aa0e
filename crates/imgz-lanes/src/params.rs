/// How hard the encoder works.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Params {
    /// Pairs of taps in the plane itself, and in each plane that it refers to.
    pub(crate) own_taps: usize,
    pub(crate) reference_taps: usize,
    /// Neighbours whose errors give the scale, likewise.
    pub(crate) own_scale_taps: usize,
    pub(crate) reference_scale_taps: usize,
    /// The most predictors to choose between.
    pub(crate) classes: usize,
    /// Rounds of fitting, and one in how many blocks each round looks at.
    pub(crate) rounds: usize,
    pub(crate) fit_thinning: usize,
    /// One in how many steps the choice of predictor, and the tables, are judged by.
    pub(crate) choice_thinning: usize,
    pub(crate) count_thinning: usize,
}

impl Params {
    /// An effort from 1, the fastest, to 6, the densest. Other values mean the nearer end.
    pub fn level(level: u8) -> Self {
        #[rustfmt::skip]
        let [own, reference, own_scale, reference_scale, classes, rounds, fit, choice, count] = match level {
            ..=1 => [ 2,  2, 2, 1,  1, 1, 128, 8, 7],
            2 =>    [ 3,  4, 3, 1,  4, 2, 128, 4, 5],
            3 =>    [ 6,  5, 4, 3,  8, 3,  64, 2, 3],
            4 =>    [ 7,  6, 6, 3, 12, 4,  32, 2, 1],
            5 =>    [ 9,  8, 7, 5, 16, 5,  16, 1, 1],
            6.. =>  [12, 10, 7, 5, 24, 8,   8, 1, 1],
        };
        let t = |n, v: usize| crate::tune(n, v as f32) as usize;
        Self {
            own_taps: t("own", own),
            reference_taps: t("ref", reference),
            own_scale_taps: t("os", own_scale),
            reference_scale_taps: t("rs", reference_scale),
            classes: t("k", classes),
            rounds: t("rounds", rounds),
            fit_thinning: t("fit", fit),
            choice_thinning: t("choice", choice),
            count_thinning: t("count", count),
        }
    }
}
