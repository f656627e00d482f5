module Main (main) where

range :: Int -> Int -> [Int]
range low high = from low
  where from n = if n > high then [] else n : from (n + 1)

append :: [a] -> [a] -> [a]
append [] b = b
append (x : xs) b = x : append xs b

each :: [a] -> (a -> [b]) -> [b]
each list f = go list
  where go [] = []
        go (x : xs) = append (f x) (go xs)

total :: [Int] -> Int
total [] = 0
total (x : xs) = x + total xs

main :: IO ()
main = print (total (each (range 1 500) (\c ->
                     each (range 1 c) (\b ->
                     each (range 1 b) (\a ->
                       if a * a + b * b == c * c then [a + b + c] else [])))))
