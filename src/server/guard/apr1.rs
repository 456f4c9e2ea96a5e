//! Apache's variant of MD5-crypt, which `htpasswd` writes by default and `openssl passwd -apr1` too.

use md5::{Digest, Md5};

pub const DIGITS: &[u8; 64] = b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// The 22 characters that follow `$apr1$SALT$`.
pub fn hash(password: &[u8], salt: &[u8]) -> Vec<u8> {
    let md5 = |parts: &[&[u8]]| -> [u8; 16] { Md5::digest(parts.concat()).into() };
    let filler = md5(&[password, salt, password]).into_iter().cycle().take(password.len());
    let length_bits = (0..usize::BITS - password.len().leading_zeros())
        .map(|bit| if password.len() >> bit & 1 == 1 { 0 } else { password[0] });
    let mut digest = md5(&[password, b"$apr1$", salt, &Vec::from_iter(filler.chain(length_bits))]);

    for round in 0..1000 {
        let (first, last) =
            if round % 2 == 1 { (password, &digest[..]) } else { (&digest[..], password) };
        let salt = if round % 3 == 0 { &[] } else { salt };
        let middle = if round % 7 == 0 { &[] } else { password };
        digest = md5(&[first, salt, middle, last]);
    }

    // Each group of bytes is one number, written from its lowest six bits up.
    let groups: [&[usize]; 6] =
        [&[0, 6, 12], &[1, 7, 13], &[2, 8, 14], &[3, 9, 15], &[4, 10, 5], &[11]];
    let write = |group: &[usize]| {
        let number = group.iter().fold(0, |number, at| number << 8 | usize::from(digest[*at]));
        (0..=group.len()).map(move |place| DIGITS[number >> (6 * place) & 63])
    };
    groups.into_iter().flat_map(write).collect()
}
