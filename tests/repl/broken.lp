let before = 1 in
let broken = before / 0 in
let after = 3 in
after
