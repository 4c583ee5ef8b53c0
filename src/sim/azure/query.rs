//! The query options: `api-version`, `$filter` and paging.

use serde_json::{Value, json};

use crate::sim::{
    NextLink,
    http::{Incoming, Parameters},
    model::{GraphError, World},
};

const SKIP_TOKEN: &str = "$skiptoken";

pub(super) struct Query<'a> {
    pub call: &'a Incoming,
    options: Parameters,
    position: usize,
    page_size: usize,
    next_link: NextLink,
    origin: String,
}

/// The terms of a `$filter`, which are joined by `and`. Values are in lower case.
#[derive(Default)]
pub(super) struct Filter {
    pub at_scope: bool,
    pub as_target: bool,
    pub assigned_to: Option<String>,
    pub principal: Option<String>,
    pub role_id: Option<String>,
    pub role_name: Option<String>,
}

impl<'a> Query<'a> {
    pub fn parse(world: &World, call: &'a Incoming) -> Result<Self, GraphError> {
        let options = call.query();
        if !options.contains_key("api-version") {
            let message = "The api-version query parameter (?api-version=) is required for all requests.";
            return Err(GraphError::new(400, "MissingApiVersionParameter", message));
        }
        let position = options.get(SKIP_TOKEN).map_or(Ok(0), |token| token.parse::<usize>());
        Ok(Self {
            call,
            position: position.map_err(|_| GraphError::bad_request("The skip token is invalid."))?,
            options,
            page_size: world.quirks.azure.page_size.max(1),
            next_link: world.quirks.azure.next_link.clone(),
            origin: world.origin.clone(),
        })
    }

    /// For a collection whose pages have a size of their own.
    pub fn with_page_size(self, page_size: usize) -> Self {
        Self { page_size: page_size.max(1), ..self }
    }

    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.get(name).map(String::as_str)
    }

    pub fn require_version(&self, supported: &[&str]) -> Result<(), GraphError> {
        let asked = self.options.get("api-version").map_or("", String::as_str);
        if supported.contains(&asked) {
            return Ok(());
        }
        let message =
            format!("The api-version '{asked}' is invalid. The supported versions are '{}'.", supported.join(","));
        Err(GraphError::new(400, "InvalidApiVersionParameter", message))
    }

    /// The `$filter`, which may use only the `allowed` functions and properties.
    pub fn filter(&self, allowed: &[&str]) -> Result<Filter, GraphError> {
        let mut filter = Filter::default();
        let text = self.options.get("$filter").map(|text| text.to_lowercase());
        for term in text.iter().flat_map(|text| text.split(" and ")) {
            filter.add(term.trim(), allowed).ok_or_else(|| self.invalid_filter())?;
        }
        Ok(filter)
    }

    pub fn invalid_filter(&self) -> GraphError {
        let text = self.options.get("$filter").map_or("", String::as_str);
        GraphError::new(400, "UnsupportedQuery", format!("The filter '{text}' is not supported."))
    }

    /// One page of the rows. Only that page is rendered.
    pub fn page<T>(&self, rows: impl IntoIterator<Item = T>, render: impl FnMut(T) -> Value) -> Value {
        let mut rows = rows.into_iter().skip(self.position);
        let value: Vec<_> = rows.by_ref().take(self.page_size).map(render).collect();
        json!({"value": value, "nextLink": rows.next().map(|_| self.link())})
    }

    fn link(&self) -> String {
        let next = self.position + self.page_size;
        let (origin, position) = match &self.next_link {
            NextLink::NextPage => (&self.origin, next),
            NextLink::SamePage => (&self.origin, self.position),
            NextLink::Origin(origin) => (origin, next),
        };
        let mut options = self.options.clone();
        options.insert(SKIP_TOKEN.to_owned(), position.to_string());
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(options).finish();
        format!("{origin}{}?{query}", self.call.path())
    }
}

impl Filter {
    fn add(&mut self, term: &str, allowed: &[&str]) -> Option<()> {
        let (name, operand) = match term.split_once(" eq ") {
            Some(comparison) => comparison,
            None => term.strip_suffix(')')?.split_once('(')?,
        };
        allowed.iter().find(|known| known.eq_ignore_ascii_case(name))?;
        let quoted =
            || Some(operand.strip_prefix('\'')?.strip_suffix('\'')?.to_owned()).filter(|it| !it.contains('\''));
        match (name, operand) {
            ("atscope", "") => self.at_scope = true,
            ("astarget", "") => self.as_target = true,
            ("assignedto", _) => self.assigned_to = Some(quoted()?),
            ("principalid", _) => self.principal = Some(quoted()?),
            ("roledefinitionid", _) => self.role_id = Some(quoted()?),
            ("rolename", _) => self.role_name = Some(quoted()?),
            _ => return None,
        }
        Some(())
    }
}
