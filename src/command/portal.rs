//! The scope in an address that was copied from the Azure portal.

use percent_encoding::percent_decode_str;
use url::Url;

use crate::access::AzureScope;

/// One for each cloud.
const PORTALS: [&str; 3] = ["portal.azure.com", "portal.azure.us", "portal.azure.cn"];
/// In a `#view/…` address, what the page shows follows one of these.
const KEYS: [&str; 3] = ["resourceId", "id", "scope"];

/// Whether it is an address in the Azure portal, with or without a scope in it.
pub fn is_portal_address(address: &str) -> bool {
    in_portal(address).is_some()
}

fn in_portal(address: &str) -> Option<Url> {
    let url = Url::parse(address).ok()?;
    let host = url.host_str()?;
    // Previews of the portal have hosts such as `preview.portal.azure.com`.
    let is_at = |portal: &&str| host.strip_suffix(*portal).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'));
    PORTALS.iter().any(is_at).then_some(url)
}

/// `None` unless the address names exactly one scope. It is only read, and never visited.
pub(super) fn scope_in(address: &str) -> Option<AzureScope> {
    let url = in_portal(address)?;
    let decoded = |segment: &str| percent_decode_str(segment).decode_utf8().ok().map(String::from);
    let segments: Vec<String> = url.fragment()?.trim_end_matches('/').split('/').map(decoded).collect::<Option<_>>()?;
    let after_tenant = match segments.as_slice() {
        [tenant, rest @ ..] if tenant.starts_with('@') => rest,
        all => all,
    };
    match after_tenant.split_first()? {
        (form, path) if form == "resource" => of_resource_page(path),
        (form, parameters) if form == "view" || form == "blade" => of_view(parameters),
        _ => None,
    }
}

/// A path, and perhaps a page such as `overview`. No more than that one word is dropped, so a resource never becomes its
/// group.
fn of_resource_page(segments: &[String]) -> Option<AzureScope> {
    let (page, path) = segments.split_last().filter(|_| segments.iter().all(|segment| !segment.contains('/')))?;
    let is_a_page =
        page.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)) && !page.eq_ignore_ascii_case("providers");
    AzureScope::parse(&segments.join("/")).or_else(|| AzureScope::parse(&path.join("/")).filter(|_| is_a_page))
}

/// Every path among the parameters must be the same one, since any other may be the narrower.
fn of_view(parameters: &[String]) -> Option<AzureScope> {
    let scope = parameters.windows(2).find_map(|pair| match pair {
        [key, value] if KEYS.iter().any(|known| known.eq_ignore_ascii_case(key)) => AzureScope::parse(value),
        _ => None,
    })?;
    let mut paths = parameters.iter().filter(|value| value.to_lowercase().contains("subscriptions/"));
    paths.all(|path| AzureScope::parse(path).as_ref() == Some(&scope)).then_some(scope)
}
