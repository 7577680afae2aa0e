//! One yes-or-no decision, from log-odds that several contexts add up. It takes a third of the time
//! of counters and a mixer, and a context that has never been seen has no say.

use imgz_entropy::binary::BitCoder;
use imgz_entropy::mixing::squash;

/// Log-odds in 2048ths, and how much doubt they have been through, in 1024ths.
#[derive(Debug, Clone, Copy, Default)]
pub struct Vote {
    score: i16,
    evidence: u16,
}

/// Steps stop shrinking here, so that a vote can follow a change.
const MOST_EVIDENCE: u16 = 16_000;

/// The step for each 64 of evidence.
static RATES: [i16; 256] = {
    let (mut rates, mut index) = ([0; 256], 0);
    while index < rates.len() {
        rates[index] = 24_576 / (index as i16 + 16);
        index += 1;
    }
    rates
};

/// Codes a bit by the votes in `slots`, which wrap around, and moves each by a step of Newton's method.
#[inline(always)]
pub fn code<const N: usize, const LEN: usize>(
    coder: &mut impl BitCoder,
    bit: bool,
    votes: &mut [Vote; LEN],
    slots: [usize; N],
) -> bool {
    let mut sum = 0;
    for slot in slots {
        sum += i32::from(votes[slot % LEN].score);
    }
    let probability = squash(sum >> 3);
    let bit = coder.code(bit, probability);
    let error = (i32::from(bit) << 16) - i32::from(probability);
    let doubt = ((u32::from(probability) * u32::from(!probability)) >> 22) as u16;
    for slot in slots {
        let vote = &mut votes[slot % LEN];
        vote.evidence = (vote.evidence + doubt).min(MOST_EVIDENCE);
        let rate = RATES[usize::from(vote.evidence >> 6) % RATES.len()];
        let step = (error * i32::from(rate) + (1 << 15)) >> 16;
        vote.score = vote.score.saturating_add(step as i16);
    }
    bit
}

/// A table that knows nothing.
pub fn table<const LEN: usize>() -> Box<[Vote; LEN]> {
    vec![Vote::default(); LEN].try_into().expect("the length is the array's")
}
