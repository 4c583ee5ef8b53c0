//! The query options: `$filter`, `$select`, `$expand` and paging.

use serde_json::{Value, json};

use super::format::merged;
use crate::sim::{
    http::{Incoming, Parameters},
    model::{GraphError, World},
};

const OPTIONS: [&str; 6] = ["$filter", "$select", "$expand", "$top", "$skiptoken", "$count"];

pub struct Query {
    origin: String,
    path: String,
    options: Parameters,
    position: usize,
    top: usize,
    page_size: usize,
}

impl Query {
    pub fn parse(world: &World, call: &Incoming) -> Result<Self, GraphError> {
        if call.header("accept-language") == Some("*") {
            return Err(GraphError::new(
                400,
                "UnknownError",
                "CultureNotFoundException: * is an invalid culture identifier.",
            ));
        }
        let options = call.query();
        let is_known =
            |name: &str| OPTIONS.contains(&name) || (name == "$orderby" && call.path().contains("/auditLogs/"));
        if let Some(unknown) = options.keys().find(|name| !is_known(name)) {
            return Err(invalid_filter(unknown));
        }
        let number = |name: &str| {
            let parsed = options.get(name).map(|text| text.parse::<usize>()).transpose();
            parsed.map_err(|_| GraphError::bad_request(format!("Invalid value for the {name} query option.")))
        };
        Ok(Self {
            origin: world.origin.clone(),
            path: call.path().to_owned(),
            position: number("$skiptoken")?.unwrap_or(0),
            top: number("$top")?.unwrap_or(usize::MAX),
            page_size: world.quirks.page_size,
            options,
        })
    }

    /// For a collection whose pages have a size of their own.
    pub fn with_page_size(self, page_size: usize) -> Self {
        Self { page_size, ..self }
    }

    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.get(name).map(String::as_str)
    }

    pub fn invalid_filter(&self) -> GraphError {
        invalid_filter(self.option("$filter").unwrap_or_default())
    }

    /// The `$filter`, which may compare only the `allowed` properties.
    pub fn filter(&self, allowed: &[&str]) -> Result<Filter, GraphError> {
        let Some(text) = self.option("$filter") else {
            return Ok(Filter::default());
        };
        Filter::parse(text)
            .filter(|filter| filter.0.iter().all(|(property, _)| allowed.contains(&property.as_str())))
            .ok_or_else(|| self.invalid_filter())
    }

    /// The properties named by `$expand`, which must be among the `allowed`.
    pub fn expansions(&self, allowed: &[&str]) -> Result<Vec<&str>, GraphError> {
        let names = self.names("$expand");
        match names.iter().find(|name| !allowed.contains(name)) {
            Some(name) => Err(GraphError::bad_request(format!(
                "Parsing OData Select and Expand failed: Could not find a property named '{name}'."
            ))),
            None => Ok(names),
        }
    }

    fn names(&self, option: &str) -> Vec<&str> {
        self.option(option).into_iter().flat_map(|list| list.split(',')).map(str::trim).collect()
    }

    fn select(&self, mut row: Value) -> Value {
        let selected = self.names("$select");
        if let Some(fields) = row.as_object_mut().filter(|_| !selected.is_empty()) {
            let expanded = self.option("$expand").unwrap_or_default().split([',', '(']).map(str::trim);
            let kept: Vec<_> = expanded.chain(selected).chain(["@odata.type"]).collect();
            fields.retain(|name, _| kept.contains(&name.as_str()));
        }
        row
    }

    fn context(&self) -> String {
        let (version, path) = self.path.trim_start_matches('/').split_once('/').unwrap_or_default();
        format!("{}/{version}/$metadata#{path}", self.origin)
    }

    pub fn entity(&self, row: Value) -> Value {
        merged(json!({"@odata.context": format!("{}/$entity", self.context())}), self.select(row))
    }

    /// One page of the candidates that `render` keeps. Only that page is rendered.
    pub fn page<T>(&self, candidates: impl IntoIterator<Item = T>, render: impl Fn(T) -> Option<Value>) -> Value {
        let remaining = candidates.into_iter().enumerate().skip(self.position);
        let mut rows = remaining.filter_map(|(position, candidate)| Some((position, render(candidate)?)));
        let value: Vec<_> =
            rows.by_ref().take(self.top.min(self.page_size).max(1)).map(|(_, row)| self.select(row)).collect();
        let page = json!({"@odata.context": self.context(), "value": value});
        match rows.next() {
            Some((position, _)) => merged(page, json!({"@odata.nextLink": self.link_to(position)})),
            None => page,
        }
    }

    fn link_to(&self, position: usize) -> String {
        let mut options = self.options.clone();
        options.insert("$skiptoken".to_owned(), position.to_string());
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(options).finish();
        format!("{}{}?{query}", self.origin, self.path)
    }
}

fn invalid_filter(text: &str) -> GraphError {
    GraphError::new(400, "InvalidFilter", format!("The {text} filter is invalid."))
}

/// `property eq 'value'`, joined by `and`. A value of `None` is `null`.
#[derive(Default)]
pub struct Filter(Vec<(String, Option<String>)>);

impl Filter {
    fn parse(text: &str) -> Option<Self> {
        let mut terms: Vec<(String, Option<String>)> = Vec::new();
        let mut rest = text.trim();
        loop {
            let (property, operand) = rest.split_once(" eq ")?;
            let (value, after) = literal(operand)?;
            if terms.iter().any(|(earlier, _)| earlier == property) {
                return None;
            }
            terms.push((property.to_owned(), value));
            if after.is_empty() {
                return Some(Self(terms));
            }
            rest = after.strip_prefix(" and ")?;
        }
    }

    /// Takes a property out of the filter, and returns the value it must have.
    pub fn take(&mut self, property: &str) -> Option<String> {
        let index = self.0.iter().position(|(name, value)| name == property && value.is_some())?;
        self.0.remove(index).1
    }

    pub fn mentions(&self, property: &str) -> bool {
        self.0.iter().any(|(name, _)| name == property)
    }

    pub fn accepts(&self, row: &Value) -> bool {
        self.0.iter().all(|(property, wanted)| match (row.get(property).and_then(Value::as_str), wanted) {
            (Some(found), Some(wanted)) if property != "displayName" => found.eq_ignore_ascii_case(wanted),
            (found, wanted) => found == wanted.as_deref(),
        })
    }
}

/// Reads `null` or a quoted string, in which a quote is doubled, and returns what follows it.
fn literal(text: &str) -> Option<(Option<String>, &str)> {
    if let Some(rest) = text.strip_prefix("null") {
        return Some((None, rest));
    }
    let mut value = String::new();
    let mut rest = text.strip_prefix('\'')?;
    loop {
        let (piece, after) = rest.split_once('\'')?;
        value.push_str(piece);
        let Some(continued) = after.strip_prefix('\'') else {
            return Some((Some(value), after));
        };
        value.push('\'');
        rest = continued;
    }
}
