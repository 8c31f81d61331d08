//! From a stored value to what it stands for: unsigned types, gaps and packing.

use crate::io::netcdf::{File, Type, Variable};
use crate::{Result, require};

/// The attribute in which [`Output::unknowns`](crate::ugrid::Output::unknowns) names a field's space.
pub(crate) const SPACE: &str = "pilaster_space";

/// What a value holds that was never written. By the User's Guide, bytes have no such mark.
fn default_fill(stored_as: Type) -> Option<f64> {
    Some(match stored_as {
        Type::Byte | Type::UByte | Type::Char => return None,
        Type::Short => -32_767.0,
        Type::UShort => 65_535.0,
        Type::Int => -2_147_483_647.0,
        Type::UInt => 4_294_967_295.0,
        Type::Int64 => (i64::MIN + 2) as f64,
        Type::UInt64 => (u64::MAX - 1) as f64,
        Type::Float | Type::Double => 9.969_209_968_386_869e36,
    })
}

pub(crate) struct Decoding {
    /// The integers that the type's bits stand for, if they are not the type's own: the least, and their count.
    wrapping: Option<(f64, f64)>,
    /// The marks of gaps, after wrapping.
    gaps: Vec<f64>,
    /// The least and the greatest valid value, before unpacking and after it.
    valid: [[f64; 2]; 2],
    scale: Option<f64>,
    offset: Option<f64>,
}

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Decoding {
    pub fn of(variable: &Variable) -> Result<Self> {
        let [scale, offset] = ["scale_factor", "add_offset"].map(|key| {
            let found = variable.number(key).filter(|it| it.is_finite());
            require!(
                found.is_some() || variable.attribute(key).is_none(),
                "the {key} of its variable {} is not a finite number",
                variable.name
            );
            Ok(found)
        });
        let pair = variable.numbers("valid_range").filter(|it| it.1.len() == 2);
        let limits = [(0, "valid_min"), (1, "valid_max")].map(|(end, key)| match &pair {
            Some((given_as, pair)) => Some((*given_as, pair[end])),
            None => variable.numbers(key).and_then(|(given_as, it)| Some((given_as, *it.first()?))),
        });
        let wrapping = wrapping(variable, limits);
        let mut it =
            Self { wrapping, gaps: Vec::new(), valid: [ANY; 2], scale: scale?, offset: offset? };

        let listed = |key| variable.numbers(key).map(|it| it.1);
        // Our unknowns are all written, and must come back whatever their values.
        let has_default = variable.attribute(SPACE).is_none();
        let default = default_fill(variable.stored_as).filter(|_| has_default);
        let fill = listed("_FillValue").unwrap_or(Vec::from_iter(default));
        let marks = fill.into_iter().chain(listed("missing_value").unwrap_or_default());
        it.gaps = marks.map(|mark| it.as_stored(variable, mark)).collect();

        let is_packed = it.scale.or(it.offset).is_some() && !variable.stored_as.is_float();
        for (end, (given_as, limit)) in (0..2).filter_map(|end| Some((end, limits[end]?))) {
            match given_as {
                // CF has the range in stored values. Some packed files give it unpacked, as floats.
                _ if is_packed && given_as.is_float() => it.valid[1][end] = limit,
                _ if given_as == variable.stored_as || variable.stored_as.is_float() => {
                    it.valid[0][end] = it.as_stored(variable, limit)
                }
                _ => it.valid[0][end] = limit,
            }
        }
        Ok(it)
    }

    /// For a coordinate or a table of nodes, whose valid range is often wrong.
    pub fn ignoring_range(variable: &Variable) -> Result<Self> {
        Ok(Self { valid: [ANY; 2], ..Self::of(variable)? })
    }

    /// An attribute's number, as it would be among the variable's own.
    fn as_stored(&self, variable: &Variable, number: f64) -> f64 {
        if variable.stored_as == Type::Float {
            f64::from(number as f32)
        } else {
            self.wrapped(number)
        }
    }

    fn wrapped(&self, number: f64) -> f64 {
        match self.wrapping {
            Some((least, count)) if (least - count / 2.0..least).contains(&number) => {
                number + count
            }
            Some((least, count)) if least < 0.0 && number >= least + count => number - count,
            _ => number,
        }
    }

    /// NaN for a gap.
    pub fn value(&self, stored: f64) -> f64 {
        let stored = self.wrapped(stored);
        let scaled = self.scale.map_or(stored, |scale| stored * scale);
        let value = self.offset.map_or(scaled, |offset| scaled + offset);
        let is_outside = |it: f64, [least, most]: [f64; 2]| it < least || it > most;
        let is_gap = self.gaps.contains(&stored)
            || is_outside(stored, self.valid[0])
            || is_outside(value, self.valid[1]);
        if is_gap { f64::NAN } else { value }
    }

    pub fn all(&self, mut stored: Vec<f64>) -> Vec<f64> {
        stored.iter_mut().for_each(|it| *it = self.value(*it));
        stored
    }
}

/// A classic file keeps unsigned integers as signed ones. It says so by `_Unsigned`, or by section 2.2
/// of CF with a valid range that only unsigned ones could fill.
fn wrapping(variable: &Variable, limits: [Option<(Type, f64)>; 2]) -> Option<(f64, f64)> {
    let stored_as = variable.stored_as;
    let count = (1_u128 << (8 * stored_as.size())) as f64;
    let [least, most] = limits.map(|it| it.filter(|it| !it.0.is_float()).map(|it| it.1));
    let has_unsigned_range = stored_as.size() <= 2
        && least.is_none_or(|it| it >= 0.0)
        && most.is_some_and(|it| (count / 2.0..count).contains(&it));
    match (&*variable.keyword("_Unsigned"), stored_as.is_signed_integer()) {
        ("true", true) => Some((0.0, count)),
        ("", true) if has_unsigned_range => Some((0.0, count)),
        ("false", false) if !stored_as.is_float() => Some((-count / 2.0, count)),
        _ => None,
    }
}

/// All the values of a coordinate or a table of nodes, with NaN for each gap.
pub(crate) fn coordinate_values(file: &File, variable: &Variable) -> Result<Vec<f64>> {
    Ok(Decoding::ignoring_range(variable)?.all(file.read(variable)?))
}
