module Main (main) where

random :: Int -> Int -> [Int]
random n seed
  | n == 0 = []
  | seed < 0 = []
  | otherwise = seed : random (n - 1) ((seed * 48271) `rem` 2147483647)

merge :: [Int] -> [Int] -> [Int]
merge [] b = b
merge a [] = a
merge a@(x : xs) b@(y : ys) = if y < x then y : merge a ys else x : merge xs b

singletons :: [Int] -> [[Int]]
singletons [] = []
singletons (x : xs) = [x] : singletons xs

pairs :: [[Int]] -> [[Int]]
pairs (a : b : rest) = merge a b : pairs rest
pairs runs = runs

sortRuns :: [[Int]] -> [Int]
sortRuns [run] = run
sortRuns runs = sortRuns (pairs runs)

digest :: [Int] -> Int -> Int
digest l h
  | h < 0 = 0
  | otherwise = case l of
      [] -> h
      x : xs -> digest xs ((h * 31 + x) `rem` 1000000007)

main :: IO ()
main = print (digest (sortRuns (singletons (random 2000000 1))) 0)
