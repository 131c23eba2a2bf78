pub fn routes(
    _: &std::sync::Arc<crate::service::Service>,
    _: &serde_json::Value,
) -> crate::error::Result<axum::Router<std::sync::Arc<crate::service::Service>>> {
    Ok(axum::Router::new().fallback(async || crate::api::no_such_route()))
}
