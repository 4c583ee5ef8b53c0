//! What an entry's `detail` says, whichever event it is.

use serde::de::DeserializeOwned;

use crate::{
    access::{ChatUser, ObjectId, Person, Target, Time},
    store::AuditEntry,
};

/// The subject of an `/admin` request is recorded as `name (sign-in name)`.
pub fn name_and_login(person: &Person) -> (&str, Option<&str>) {
    match person.name.strip_suffix(')').and_then(|name| name.rsplit_once(" (")) {
        Some((name, login)) if login.contains('@') => (name, Some(login)),
        _ => (&person.name, None),
    }
}

impl AuditEntry {
    /// The first of these JSON pointers that leads to a `T`.
    pub(super) fn find<T: DeserializeOwned>(&self, pointers: &[&str]) -> Option<T> {
        pointers.iter().find_map(|pointer| T::deserialize(self.detail.pointer(pointer)?).ok())
    }

    pub(super) fn principal(&self) -> Option<&Person> {
        self.asked.as_ref()?.principal.as_ref()
    }

    /// Who approved, denied, reviewed, removed or unlinked.
    pub(super) fn actor(&self) -> Option<Person> {
        let causes = ["/removed_by", "/cause/removed_by", "/cause/replaced_by"];
        self.find(&["/person", "/reviewer", "/voter", "/by"]).or_else(|| self.find(&causes))
    }

    pub(super) fn people(&self) -> impl Iterator<Item = Person> {
        self.person.iter().chain(self.principal()).cloned().chain(self.actor())
    }

    /// The sign-in names that it records: of whom it is about, and of who voted.
    pub(super) fn sign_in_names(&self) -> impl Iterator<Item = (ObjectId, String)> {
        let own = self.person.as_ref().map(|person| person.id).zip(self.sign_in_name.clone());
        let voter = self.find(&["/sign_in_name"]).and_then(|name| Some((self.actor()?.id, name)));
        own.into_iter().chain(voter)
    }

    /// The id of the directory role or of the group, which only a request's first entry and an outside grant have.
    pub(super) fn target_id(&self) -> Option<ObjectId> {
        self.find(&["/target"]).map(Target::id).or_else(|| self.find(&["/target_id"]))
    }

    pub(super) fn chat_user(&self) -> Option<ChatUser> {
        self.find(&["/chat_user"])
    }

    pub(super) fn scope(&self) -> Option<String> {
        self.asked.as_ref().map(|asked| asked.scope.clone()).or_else(|| self.find(&["/scope"]))
    }

    pub(super) fn scope_name(&self) -> Option<String> {
        self.asked.as_ref().map_or_else(|| self.find(&["/scope_name"]), |asked| asked.scope_name.clone())
    }

    pub(super) fn condition(&self) -> Option<String> {
        match &self.asked {
            Some(asked) => Some(asked.condition.as_ref()?.text.clone()),
            None => self.find(&["/condition/text"]),
        }
    }

    pub(super) fn starts(&self) -> Option<Time> {
        self.find(&["/starts", "/grant/starts"])
    }

    pub(super) fn ends(&self) -> Option<Time> {
        self.find(&["/ends", "/grant/ends"])
    }
}
