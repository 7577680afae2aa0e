use std::ops::Range;

/// A rectangle of pixels, placed from the screen's top left corner.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column.
    pub left: u16,
    /// The first row.
    pub top: u16,
    /// The number of columns.
    pub width: u16,
    /// The number of rows.
    pub height: u16,
}

impl Rect {
    /// The number of pixels.
    pub fn area(self) -> usize {
        usize::from(self.width) * usize::from(self.height)
    }

    /// The pixels that lie in both. If there are none, every field is zero.
    pub fn intersection(self, other: Self) -> Self {
        let meet = |a: Range<usize>, b: Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        Self::spanning(meet(self.columns(), other.columns()), meet(self.rows(), other.rows()))
    }

    pub(crate) fn sized(width: u16, height: u16) -> Self {
        Self { left: 0, top: 0, width, height }
    }

    /// Starts and lengths must fit 16 bits, as they do inside any screen.
    pub(crate) fn spanning(columns: Range<usize>, rows: Range<usize>) -> Self {
        if columns.is_empty() || rows.is_empty() {
            return Self::default();
        }
        Self {
            left: columns.start as u16,
            top: rows.start as u16,
            width: columns.len() as u16,
            height: rows.len() as u16,
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.area() == 0
    }

    pub(crate) fn columns(self) -> Range<usize> {
        usize::from(self.left)..usize::from(self.left) + usize::from(self.width)
    }

    pub(crate) fn rows(self) -> Range<usize> {
        usize::from(self.top)..usize::from(self.top) + usize::from(self.height)
    }

    /// The smallest rectangle around both, which lie inside one screen.
    pub(crate) fn union(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        let join = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        Self::spanning(join(self.columns(), other.columns()), join(self.rows(), other.rows()))
    }

    /// Where each row lies in a buffer that holds `outer`, which contains this rectangle.
    pub(crate) fn spans(self, outer: Self) -> impl Iterator<Item = Range<usize>> {
        self.rows().filter(move |_| self.width > 0).map(move |y| {
            let row = (y - usize::from(outer.top)) * usize::from(outer.width);
            let start = row + usize::from(self.left - outer.left);
            start..start + usize::from(self.width)
        })
    }

    /// This rectangle's part of a buffer that holds `outer`.
    pub(crate) fn cut<T: Copy>(self, from: &[T], outer: Self) -> Vec<T> {
        let mut part = Vec::with_capacity(self.area());
        self.spans(outer).for_each(|span| part.extend_from_slice(&from[span]));
        part
    }

    /// Copies this rectangle between two buffers that hold `outer`.
    pub(crate) fn copy<T: Copy>(self, from: &[T], to: &mut [T], outer: Self) {
        self.spans(outer).for_each(|span| to[span.clone()].copy_from_slice(&from[span]));
    }

    /// The reverse of [`Self::cut`].
    pub(crate) fn paste<T: Copy>(self, part: &[T], to: &mut [T], outer: Self) {
        for (span, row) in self.spans(outer).zip(part.chunks(usize::from(self.width).max(1))) {
            to[span].copy_from_slice(row);
        }
    }

    /// The bounds, within this rectangle, of the pixels where `a` and `b` pass `test`. Equal pixels must fail it.
    pub(crate) fn bounds(
        self,
        a: &[u32],
        b: &[u32],
        outer: Self,
        test: impl Fn(u32, u32) -> bool,
    ) -> Self {
        let mut bounds = Self::default();
        for (y, span) in self.rows().zip(self.spans(outer)) {
            let (a, b) = (&a[span.clone()], &b[span]);
            let pairs = || a.iter().zip(b);
            if a != b
                && let Some(first) = pairs().position(|(&a, &b)| test(a, b))
            {
                let last = pairs().rposition(|(&a, &b)| test(a, b)).unwrap_or(first);
                let left = usize::from(self.left);
                bounds = bounds.union(Self::spanning(left + first..left + last + 1, y..y + 1));
            }
        }
        bounds
    }
}
