//! The ground under one column.

/// The ground under a column, bilinear between its corners. Levels follow it, less and less towards the
/// lid: the one that would be at Z over flat ground is at Z + (1 − Z/top) h.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relief {
    pub(crate) corners: [f64; 4],
    pub(crate) top: f64,
}

impl Relief {
    /// The heights at the [chart's corners](crate::Chart::corners), in metres.
    #[inline(always)]
    pub fn corners(&self) -> [f64; 4] {
        self.corners
    }

    /// The height at the centre.
    #[inline(always)]
    pub fn mean(&self) -> f64 {
        let [a, b, c, d] = self.corners;
        0.25 * ((a + c) + (b + d))
    }

    /// The height at a point of the unit square.
    #[inline(always)]
    pub fn at(&self, xi: f64, eta: f64) -> f64 {
        let [a, b, c, d] = self.corners;
        (1.0 - eta) * (a + xi * (b - a)) + eta * (d + xi * (c - d))
    }

    /// Its derivatives along ξ and η there.
    #[inline(always)]
    pub fn slopes(&self, xi: f64, eta: f64) -> [f64; 2] {
        let [a, b, c, d] = self.corners;
        [(1.0 - eta) * (b - a) + eta * (c - d), (1.0 - xi) * (d - a) + xi * (c - b)]
    }

    /// Each layer's thickness at the centre, over that on flat ground.
    #[inline(always)]
    pub fn squeeze(&self) -> f64 {
        1.0 - self.mean() / self.top
    }

    /// The true height, over the centre, of what would be at this height on flat ground.
    #[inline(always)]
    pub fn height(&self, flat: f64) -> f64 {
        flat + (1.0 - flat / self.top) * self.mean()
    }

    /// The same over any point of the unit square.
    #[inline(always)]
    pub fn height_at(&self, xi: f64, eta: f64, flat: f64) -> f64 {
        flat + (1.0 - flat / self.top) * self.at(xi, eta)
    }
}
