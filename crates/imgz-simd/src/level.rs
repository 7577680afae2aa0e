use std::cell::Cell;
use std::sync::OnceLock;

use fearless_simd::{Level, Simd, SimdBase};

thread_local! {
    static HELD: Cell<Option<Level>> = const { Cell::new(None) };
}

/// Every level that this CPU runs, with its name, best first.
pub fn levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let known = [
        best.as_avx512().map(|simd| ("avx512", Level::Avx512(simd))),
        best.as_avx2().map(|simd| ("avx2", Level::Avx2(simd))),
        best.as_sse4_2().map(|simd| ("sse4.2", Level::Sse4_2(simd))),
        best.as_sse2().map(|simd| ("sse2", Level::Sse2(simd))),
    ];
    #[cfg(target_arch = "aarch64")]
    let known = [best.as_neon().map(|simd| ("neon", Level::Neon(simd)))];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    let known = [None];
    let known: Vec<_> = known.into_iter().flatten().collect();
    if known.is_empty() { vec![("portable", best)] } else { known }
}

/// The best level, or the one that `IMGZ_SIMD` names if this CPU has it. Every level gives the same
/// bytes, so the variable only serves tests and benchmarks.
fn chosen() -> (&'static str, Level) {
    static CHOSEN: OnceLock<(&str, Level)> = OnceLock::new();
    *CHOSEN.get_or_init(|| {
        let levels = levels();
        let wanted = std::env::var("IMGZ_SIMD").unwrap_or_default();
        *levels.iter().find(|(name, _)| *name == wanted).unwrap_or(&levels[0])
    })
}

/// The level that kernels run at.
#[inline]
pub fn level() -> Level {
    HELD.get().unwrap_or_else(|| chosen().1)
}

/// The name of the level that this process chose.
pub fn level_name() -> &'static str {
    chosen().0
}

/// Runs `work` with this thread held to one of [`levels`], so that a test can compare them.
pub fn with_level<T>(level: Level, work: impl FnOnce() -> T) -> T {
    let before = HELD.replace(Some(level));
    let result = work();
    HELD.set(before);
    result
}

/// Whether a register holds 64 bytes. Such a CPU packs and spreads lanes in one instruction, where
/// others go by tables, a few lanes at a time.
#[inline(always)]
pub fn is_wide<S: Simd>() -> bool {
    <S::u8s as SimdBase<S>>::LEN == 64
}
