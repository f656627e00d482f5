// The argument is used twice. How often is it evaluated?
let twice = lambda v. v + v in
twice (2 * 3)
