//! Every codec on an upload.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use station_workbench::compare::{self, Codecs};

use crate::fault::Fault;
use crate::upload::Upload;
use crate::{App, blocking};

pub async fn codecs(State(app): State<Arc<App>>, upload: Upload) -> Result<Json<Codecs>, Fault> {
    let turn = Arc::clone(&app.coded_streams).acquire_owned().await;
    blocking(move || {
        let _turn = turn;
        Ok(Json(compare::codecs(upload)?))
    })
    .await
}
