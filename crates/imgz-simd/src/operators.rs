//! The arithmetic that both kinds of vector have.

/// Implements the operators for `$vector`, between two of them and with an `$element`. `$each` is
/// a macro that applies an expression to its registers.
macro_rules! operators {
    ($vector:ident, $element:ty, $each:ident) => {
        operators!(@both $vector, $element, $each:
            Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);
        operators!(@shift $vector, $each: Shl shl, Shr shr);

        impl<S: Simd> $vector<S> {
            /// The smaller value in each lane.
            #[cfg_attr(optimised, inline(always))]
            pub fn min(self, other: Self) -> Self {
                Self($each!(a = self, b = other => a.min(b)))
            }

            /// The larger value in each lane.
            #[cfg_attr(optimised, inline(always))]
            pub fn max(self, other: Self) -> Self {
                Self($each!(a = self, b = other => a.max(b)))
            }

            /// Each lane held within `low..=high`.
            #[cfg_attr(optimised, inline(always))]
            pub fn clamp(self, low: $element, high: $element) -> Self {
                self.max(self.same(low)).min(self.same(high))
            }

            /// Shifts right, filling with zeros.
            #[cfg_attr(optimised, inline(always))]
            pub fn shr_unsigned(self, count: u32) -> Self {
                Self($each!(a = self => (a.cast_unsigned() >> count).cast_signed()))
            }
        }
    };
    (@both $vector:ident, $element:ty, $each:ident: $($trait:ident $method:ident),+) => {$(
        impl<S: Simd> std::ops::$trait for $vector<S> {
            type Output = Self;
            #[cfg_attr(optimised, inline(always))]
            fn $method(self, other: Self) -> Self {
                Self($each!(a = self, b = other => std::ops::$trait::$method(a, b)))
            }
        }

        impl<S: Simd> std::ops::$trait<$element> for $vector<S> {
            type Output = Self;
            #[cfg_attr(optimised, inline(always))]
            fn $method(self, other: $element) -> Self {
                std::ops::$trait::$method(self, self.same(other))
            }
        }
    )+};
    (@shift $vector:ident, $each:ident: $($trait:ident $method:ident),+) => {$(
        impl<S: Simd> std::ops::$trait<u32> for $vector<S> {
            type Output = Self;
            #[cfg_attr(optimised, inline(always))]
            fn $method(self, count: u32) -> Self {
                Self($each!(a = self => std::ops::$trait::$method(a, count)))
            }
        }
    )+};
}
pub(crate) use operators;
