//! Three-vectors.

use crate::math;
use std::ops::{Add, Index, Mul, Neg, Sub};

/// A point or direction. On a sphere x points to longitude 0 and z to the north pole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vec3(pub [f64; 3]);

impl Vec3 {
    /// The unit vector at a longitude and latitude, in radians.
    pub fn from_lon_lat(longitude: f64, latitude: f64) -> Self {
        let ring = math::cos(latitude);
        Self([ring * math::cos(longitude), ring * math::sin(longitude), math::sin(latitude)])
    }

    /// Longitude in (−π, π] and latitude, in radians.
    pub fn lon_lat(self) -> (f64, f64) {
        let [x, y, z] = self.0;
        (math::atan2(y, x), math::atan2(z, math::hypot(x, y)))
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    /// The vector product.
    #[inline]
    pub fn cross(self, other: Self) -> Self {
        let minor = |i, j| self[i] * other[j] - self[j] * other[i];
        Self([minor(1, 2), minor(2, 0), minor(0, 1)])
    }

    /// The length.
    #[inline]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The same direction with length 1.
    #[inline]
    #[must_use]
    pub fn unit(self) -> Self {
        (1.0 / self.norm()) * self
    }
}

impl Index<usize> for Vec3 {
    type Output = f64;
    #[inline]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl Add for Vec3 {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self([self[0] + other[0], self[1] + other[1], self[2] + other[2]])
    }
}

impl Sub for Vec3 {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Vec3 {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Mul<Vec3> for f64 {
    type Output = Vec3;
    #[inline]
    fn mul(self, vector: Vec3) -> Vec3 {
        Vec3([self * vector[0], self * vector[1], self * vector[2]])
    }
}
