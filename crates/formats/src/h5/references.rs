//! Objects that may be either a group or a dataset, reached by name or by reference, as in MATLAB's
//! cell arrays.

use hdf5::{ObjectReference1, ReferencedObject};
use recording::Result;

use super::{Array, Node, damaged};

pub(crate) enum Object {
    Group(Node),
    Dataset(Array),
}

impl Node {
    pub fn object(&self, name: &str) -> Result<Object> {
        match self.is_group(name) {
            true => self
                .group(name)?
                .map(Object::Group)
                .ok_or_else(|| damaged(name, &"it has vanished".into())),
            false => self.required(name).map(Object::Dataset),
        }
    }
}

impl Object {
    pub fn attribute(&self, name: &str) -> Result<Option<Array>> {
        match self {
            Object::Group(node) => node.attribute(name),
            Object::Dataset(array) => array.attribute(name),
        }
    }
}

impl Array {
    /// What a dataset of references points to, each opened when its turn comes. The caller has
    /// bounded their number.
    pub fn referenced(&self) -> Result<impl Iterator<Item = Result<Object>>> {
        let references = self
            .container
            .read_raw::<ObjectReference1>()
            .map_err(|error| self.unreadable(&error))?;
        Ok((1..).zip(references).map(|(index, reference): (usize, _)| {
            let label = format!("{}/{index}", self.label);
            match self
                .container
                .dereference(&reference)
                .map_err(|error| damaged(&label, &error))?
            {
                ReferencedObject::Group(group) => {
                    Ok(Object::Group(Node { group, prefix: label + "/" }))
                }
                ReferencedObject::Dataset(dataset) => {
                    Array::new((*dataset).clone(), Some(dataset), label).map(Object::Dataset)
                }
                ReferencedObject::Datatype(_) => {
                    Err(damaged(&label, &"it is a type, not an array".into()))
                }
            }
        }))
    }

    /// The group that an attribute refers to, in the file that holds this dataset.
    pub fn referenced_group(&self, attribute: &str) -> Option<Node> {
        let attribute = self
            .attribute(attribute)
            .ok()?
            .filter(|array| array.len() == 1)?;
        let references = attribute.container.read_raw::<ObjectReference1>().ok()?;
        match self.container.dereference(references.first()?).ok()? {
            ReferencedObject::Group(group) => {
                let prefix = format!("{}/", group.name().trim_start_matches('/'));
                Some(Node { group, prefix })
            }
            _ => None,
        }
    }

    /// All numbers, in the order in which they are stored.
    pub fn flat(&self) -> Result<Vec<f64>> {
        self.expect_written()?;
        self.values()
    }
}
