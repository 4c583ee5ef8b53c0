//! A path that is taken as an Azure scope cannot lead a URL or a filter anywhere else, and reads back as itself.

#![no_main]

use pimento_fuzz::access::AzureScope;

libfuzzer_sys::fuzz_target!(|typed: &str| {
    let in_a_subscription = format!("/subscriptions/c2676e49-c0a9-58d4-9c81-3b294385e385/resourceGroups/{typed}");
    let in_a_group = format!("/providers/Microsoft.Management/managementGroups/{typed}");
    for scope in [typed, &in_a_subscription, &in_a_group].into_iter().filter_map(AzureScope::parse) {
        let path = scope.to_string();
        assert!(!path.contains(|c: char| c.is_whitespace() || c.is_control() || "'\"?#%&\\".contains(c)), "{path:?}");
        assert!(scope.segments().all(|segment| !["", ".", ".."].contains(&segment)), "{path:?}");
        assert!(scope.covers(&scope) && AzureScope::parse(&path) == Some(scope), "{path:?}");
    }
});
