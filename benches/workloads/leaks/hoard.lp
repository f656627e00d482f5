// A loop that does nothing but keep what it makes, and then drops it all.
fun hoard with n, !l = if n then hoard (n - 1) (n @ l) else !l in
hoard 10000000 Nil
