//! Values in place of bytes, and messages between all ranks.

use crate::{Exchange, Lost};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A value as a parcel.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be written to memory")
}

/// The value in a parcel. Only a rank that is out of step sends anything else.
pub fn decode<T: DeserializeOwned>(parcel: &[u8]) -> Result<T, Lost> {
    postcard::from_bytes(parcel).map_err(|_| Lost)
}

impl dyn Exchange + '_ {
    fn others(&self) -> impl Iterator<Item = usize> {
        let own = self.rank();
        (0..self.ranks()).filter(move |&rank| rank != own)
    }

    /// Every rank's value, by rank.
    pub fn share<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<Vec<T>, Lost> {
        if self.ranks() == 1 {
            return Ok(vec![value]);
        }
        let parcel = encode(&value);
        let parcels: Vec<_> = self.others().map(|rank| (rank, &parcel[..])).collect();
        let mut values = self.swap_values(&parcels)?;
        values.insert(self.rank(), value);
        Ok(values)
    }

    /// The same for rank 0; the others get none.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<Vec<T>, Lost> {
        if self.rank() > 0 {
            return self.swap(&[(0, &encode(&value))]).map(|_| Vec::new());
        }
        let parcels: Vec<_> = self.others().map(|rank| (rank, &[][..])).collect();
        let mut values = self.swap_values(&parcels)?;
        values.insert(0, value);
        Ok(values)
    }

    /// What `make` gives on rank 0, the only one to call it.
    pub fn broadcast<T: Serialize + DeserializeOwned>(
        &self,
        make: impl FnOnce() -> T,
    ) -> Result<T, Lost> {
        if self.rank() > 0 {
            return self.swap_values(&[(0, &[])])?.pop().ok_or(Lost);
        }
        let value = make();
        if self.ranks() > 1 {
            let parcel = encode(&value);
            self.swap(&self.others().map(|rank| (rank, &parcel[..])).collect::<Vec<_>>())?;
        }
        Ok(value)
    }

    fn swap_values<T: DeserializeOwned>(&self, parcels: &[(usize, &[u8])]) -> Result<Vec<T>, Lost> {
        self.swap(parcels)?.iter().map(|parcel| decode(parcel)).collect()
    }
}
