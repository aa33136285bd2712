//! Reads typed values from a JSON document, and says where it failed and which keys it did not use.
//!
//! Serde's wrappers for these two jobs compile every type of a model once per layer, which was half
//! of this crate's code. This reader is one type, so each is compiled once.

use std::cell::RefCell;
use std::fmt::Write;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};
use serde_json::{Error, Value};

/// Shows `unused` each key that `T` has no place for, as `filters.0.key`. An error begins with its
/// place, as `filters[0].key: `.
pub(crate) fn read<T: DeserializeOwned>(
    document: &Value,
    unused: &mut dyn FnMut(String),
) -> Result<T, String> {
    let log = RefCell::new(Log::default());
    let result = T::deserialize(Reader { value: document, log: &log });
    let log = log.into_inner();
    let place = log.place(true);
    log.unused.into_iter().for_each(unused);
    result.map_err(|error| match place.is_empty() {
        true => error.to_string(),
        false => format!("{place}: {error}"),
    })
}

/// The way from a list or an object to one of its values.
#[derive(Clone, Copy)]
enum Turn<'de> {
    Index(usize),
    Key(&'de str),
}

#[derive(Default)]
struct Log<'de> {
    /// To the value that is being read. After an error it still leads to the culprit.
    path: Vec<Turn<'de>>,
    unused: Vec<String>,
}

impl Log<'_> {
    fn place(&self, brackets: bool) -> String {
        let mut text = String::new();
        for turn in &self.path {
            let dot = if text.is_empty() { "" } else { "." };
            // Writing to a string cannot fail.
            let _ = match turn {
                Turn::Index(index) if brackets => write!(text, "[{index}]"),
                Turn::Index(index) => write!(text, "{dot}{index}"),
                Turn::Key(key) => write!(text, "{dot}{key}"),
            };
        }
        text
    }
}

#[derive(Clone, Copy)]
struct Reader<'a, 'de> {
    value: &'de Value,
    log: &'a RefCell<Log<'de>>,
}

/// The values of a list or an object that are still to be read.
struct Children<'a, 'de> {
    rest: std::vec::IntoIter<(Turn<'de>, &'de Value)>,
    log: &'a RefCell<Log<'de>>,
}

impl<'a, 'de> Reader<'a, 'de> {
    /// The values of a list take `names` as their keys, as far as those go.
    #[inline(never)]
    fn children(self, names: &[&'static str]) -> Children<'a, 'de> {
        let mut all = Vec::new();
        for (index, value) in self.value.as_array().into_iter().flatten().enumerate() {
            all.push((
                names
                    .get(index)
                    .map_or(Turn::Index(index), |name| Turn::Key(name)),
                value,
            ));
        }
        for (key, value) in self.value.as_object().into_iter().flatten() {
            all.push((Turn::Key(key), value));
        }
        Children { rest: all.into_iter(), log: self.log }
    }

    /// The error for a value of another type than the one that is expected.
    #[inline(never)]
    fn mismatch(self, expected: &dyn de::Expected) -> Error {
        struct Refusal<'a>(&'a dyn de::Expected);
        impl Visitor<'_> for Refusal<'_> {
            type Value = std::convert::Infallible;

            fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.0.fmt(formatter)
            }
        }
        let Err(error) = self.value.deserialize_any(Refusal(expected));
        error
    }
}

/// Values without parts are read as `serde_json` reads them.
macro_rules! scalars {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.value.$method(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_, 'de> {
    type Error = Error;

    scalars! {
        deserialize_any deserialize_bool deserialize_char deserialize_str deserialize_string
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_f32
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_f64
        deserialize_bytes deserialize_byte_buf deserialize_unit deserialize_identifier
    }

    serde::forward_to_deserialize_any! { unit_struct tuple_struct }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.value.is_null() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if !self.value.is_array() {
            return Err(self.mismatch(&visitor));
        }
        visitor.visit_seq(self.children(&[]))
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.value.as_array() {
            Some(list) if list.len() > length => {
                Err(de::Error::invalid_length(list.len(), &visitor))
            }
            _ => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_struct("", &[], visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        // As everywhere in serde, a struct may also be the list of its fields.
        let is_list = self
            .value
            .as_array()
            .is_some_and(|list| list.len() <= fields.len());
        if !is_list && !self.value.is_object() {
            return Err(self.mismatch(&visitor));
        }
        visitor.visit_map(self.children(fields))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.value.deserialize_enum(name, variants, visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let key = self.log.borrow().place(false);
        self.log.borrow_mut().unused.push(key);
        visitor.visit_unit()
    }
}

impl<'a, 'de> Children<'a, 'de> {
    #[inline(never)]
    fn enter(&mut self) -> Option<Reader<'a, 'de>> {
        let (turn, value) = self.rest.next()?;
        self.log.borrow_mut().path.push(turn);
        Some(Reader { value, log: self.log })
    }

    #[inline(never)]
    fn leave(&self) {
        self.log.borrow_mut().path.pop();
    }
}

impl<'de> de::SeqAccess<'de> for Children<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(reader) = self.enter() else { return Ok(None) };
        let value = seed.deserialize(reader)?;
        self.leave();
        Ok(Some(value))
    }
}

impl<'de> de::MapAccess<'de> for Children<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((Turn::Key(key), _)) = self.rest.as_slice().first() else {
            return Ok(None);
        };
        seed.deserialize(StrDeserializer::new(key)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        de::SeqAccess::next_element_seed(self, seed)?
            .ok_or_else(|| de::Error::custom("a key has no value"))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Tree {
        sizes: Vec<f64>,
        branches: Option<Vec<Tree>>,
    }

    #[test]
    fn values_are_those_of_serde_json_and_unused_keys_are_named() {
        let document =
            json!({"sizes": [1, 2.5], "branches": [[[3], null], {"sizes": [], "typo": 0}]});
        let mut unused = Vec::new();
        let tree: Tree = read(&document, &mut |key| unused.push(key)).unwrap();
        assert_eq!(tree, serde_json::from_value(document).unwrap());
        assert_eq!(unused, ["branches.1.typo"]);
    }

    #[test]
    fn an_error_names_its_place() {
        let error = |document| read::<Tree>(&document, &mut drop).unwrap_err();
        assert_eq!(error(json!({})), "missing field `sizes`");
        assert_eq!(
            error(json!({"sizes": [], "branches": [{}]})),
            "branches[0]: missing field `sizes`"
        );
        assert_eq!(
            error(json!({"sizes": [1, null]})),
            "sizes[1]: invalid type: null, expected f64"
        );
        assert_eq!(
            error(json!({"sizes": 1})),
            "sizes: invalid type: integer `1`, expected a sequence"
        );
    }
}
