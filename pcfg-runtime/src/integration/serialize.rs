//! `Serialize` for results. Fractions are strings such as `"8/3"`, so that no digit is lost, and so are
//! integers beyond `i64`. An enum or a user's type is its `Debug` text.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::answer::{Text, Words};
use crate::instance::Data;
use crate::{Interval, Masses, Number, Outcome, Posterior};

struct Figure<'a, W>(&'a W);

impl<W: Number> Serialize for Figure<'_, W> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.text() {
            Text::Exact(_, fraction) => serializer.collect_str(&fraction),
            Text::Float(value) => serializer.serialize_f64(value),
            Text::Bounds(bounds) => bounds.serialize(serializer),
        }
    }
}

struct Value<'a>(&'a Data);

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Data::Int(value) => serializer.serialize_i64(*value),
            Data::Bool(value) => serializer.serialize_bool(*value),
            Data::Tuple(parts) | Data::Array(parts) => {
                serializer.collect_seq(parts.iter().map(Value))
            }
            Data::Opaque(value) => match (value.get::<Words>(), value.get::<char>()) {
                (Some(text), _) => serializer.serialize_str(text),
                (None, Some(letter)) => serializer.serialize_char(*letter),
                (None, None) => serializer.collect_str(self.0),
            },
            Data::Fraction(_) | Data::Unusable(_) => serializer.collect_str(self.0),
        }
    }
}

struct Row<'a, T, W>(&'a T, &'a W);

impl<T: Outcome, W: Number> Serialize for Row<'_, T, W> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut row = serializer.serialize_struct("Row", 2)?;
        row.serialize_field("value", &Value(&self.0.to_shown()))?;
        row.serialize_field("probability", &Figure(self.1))?;
        row.end()
    }
}

/// `{"lo": .., "hi": ..}`. JSON has no infinity, so `serde_json` writes an infinite end as `null`.
impl Serialize for Interval {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut interval = serializer.serialize_struct("Interval", 2)?;
        interval.serialize_field("lo", &self.lo())?;
        interval.serialize_field("hi", &self.hi())?;
        interval.end()
    }
}

/// `{"evidence": .., "rejected": .., "diverged": ..}`
impl<W: Number> Serialize for Masses<W> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut masses = serializer.serialize_struct("Masses", 3)?;
        masses.serialize_field("evidence", &Figure(&self.evidence))?;
        masses.serialize_field("rejected", &Figure(&self.rejected))?;
        masses.serialize_field("diverged", &Figure(&self.diverged))?;
        masses.end()
    }
}

/// `{"values": [{"value": .., "probability": ..}, ..], "masses": ..}`, and also `"cut": true` if
/// there may be values that are not listed.
impl<T: Outcome, W: Number> Serialize for Posterior<T, W> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut posterior =
            serializer.serialize_struct("Posterior", 2 + usize::from(self.is_cut()))?;
        posterior.serialize_field(
            "values",
            &self.iter().map(|(value, probability)| Row(value, probability)).collect::<Vec<_>>(),
        )?;
        posterior.serialize_field("masses", self.masses())?;
        if self.is_cut() {
            posterior.serialize_field("cut", &true)?;
        } else {
            posterior.skip_field("cut")?;
        }
        posterior.end()
    }
}
