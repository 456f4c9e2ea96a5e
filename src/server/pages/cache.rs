//! Rendered pages by path, within a budget: visitors choose the paths.

use std::{sync::Arc, time::Instant};

use lru::LruCache;
use tokio::sync::OnceCell;

use super::Rendered;
use crate::server::Lock;

/// About what a page takes besides its path and its bytes.
const OVERHEAD: usize = 4 << 10;

/// Empty while its page is being made. Requests that come meanwhile wait for that one.
type Cell = Arc<OnceCell<Arc<Rendered>>>;

pub struct RenderedPages(Lock<Shelf>);

struct Shelf {
    /// Each cell with the bytes that are counted for it.
    cells: LruCache<String, (Cell, usize)>,
    size: usize,
    budget: usize,
}

impl RenderedPages {
    pub fn new(budget: usize) -> Self {
        Self(Lock(Shelf { cells: LruCache::unbounded(), size: 0, budget }.into()))
    }

    pub async fn get_or_make<F: Future<Output = Rendered>>(
        &self,
        path: &str,
        make: impl FnOnce() -> F,
    ) -> Arc<Rendered> {
        let cell = self.0.lock().cell(path);
        let page = cell.get_or_init(|| async {
            let page = make().await;
            self.0.lock().put(path, cell.clone(), page.content.len as usize);
            Arc::new(page)
        });
        page.await.clone()
    }
}

impl Shelf {
    fn cell(&mut self, path: &str) -> Cell {
        let is_good = |cell: &Cell| cell.get().is_none_or(|page| Instant::now() < page.expires);
        if let Some((cell, _)) = self.cells.get(path).filter(|(cell, _)| is_good(cell)) {
            return cell.clone();
        }
        let cell = Cell::default();
        self.put(path, cell.clone(), 0);
        cell
    }

    fn put(&mut self, path: &str, cell: Cell, bytes: usize) {
        let size = OVERHEAD + path.len() + bytes;
        self.size += size;
        self.size -= self.cells.put(path.to_owned(), (cell, size)).map_or(0, |(_, old)| old);
        while self.size > self.budget
            && let Some((_, (_, size))) = self.cells.pop_lru()
        {
            self.size -= size;
        }
    }
}
