//! Lists the keys that a table of the settings may have. It asks the settings' own types, so the list cannot drift from them.

use std::cell::Cell;

use serde::{
    Deserialize, Deserializer,
    de::{
        Error as _, IntoDeserializer, Visitor,
        value::{Error, MapDeserializer},
    },
    forward_to_deserialize_any,
};

use super::file::File;

/// What the settings expect at some path.
#[derive(Clone, Copy)]
pub enum Shape {
    /// A table with these keys.
    Table(&'static [&'static str]),
    /// A table whose keys the user names, such as `roles`.
    Named,
    Value,
}

pub fn shape_at(path: &[&str]) -> Shape {
    let found = Cell::new(Shape::Value);
    // It always fails, since the probe has no values to give.
    File::deserialize(Probe { path, found: &found }).ok();
    found.get()
}

/// A document with nothing but one path in it, which notes what it is asked for at the path's end.
struct Probe<'a> {
    path: &'a [&'a str],
    found: &'a Cell<Shape>,
}

impl Probe<'_> {
    fn enter<'de, V: Visitor<'de>>(self, shape: Shape, visitor: V) -> Result<V::Value, Error> {
        let Some((key, path)) = self.path.split_first() else {
            self.found.set(shape);
            return self.deserialize_any(visitor);
        };
        visitor.visit_map(MapDeserializer::new(std::iter::once((*key, Probe { path, found: self.found }))))
    }
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("there is no value"))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.enter(Shape::Named, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.enter(Shape::Table(keys), visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct newtype_struct
        seq tuple tuple_struct enum identifier ignored_any
    }
}

impl IntoDeserializer<'_, Error> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
