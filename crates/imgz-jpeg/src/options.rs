use imgz_jobs::Cancel;

/// How hard to work, and on how many threads. The bytes written depend on the level alone.
#[derive(Debug, Clone)]
pub struct Options {
    pub(crate) level: u8,
    pub(crate) threads: usize,
    pub(crate) cancel: Cancel,
}

impl Default for Options {
    /// Level 3, on the calling thread.
    fn default() -> Self {
        Self { level: 3, threads: 1, cancel: Cancel::default() }
    }
}

impl Options {
    /// From 1, the fastest, to 9, the smallest; other numbers mean the nearest of those. From 7 on,
    /// both directions take three to five times as long as at 3. Decoding ignores the level.
    #[must_use]
    pub fn with_level(self, level: u8) -> Self {
        Self { level: level.clamp(1, 9), ..self }
    }

    /// Uses up to this many threads, the calling one included. One serves about two megapixels.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Ends the work with [`Error::Cancelled`](crate::Error::Cancelled) once `should_stop` gives
    /// true. It is asked on the calling thread, for each row of blocks.
    #[must_use]
    pub fn with_cancel(self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { cancel: Cancel::new(should_stop), ..self }
    }
}
