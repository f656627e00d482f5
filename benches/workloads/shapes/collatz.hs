module Main (main) where

chain :: Int -> Int -> Int
chain n steps
  | steps < 0 = 0
  | n == 1 = steps
  | n `rem` 2 == 0 = chain (n `quot` 2) (steps + 1)
  | otherwise = chain (3 * n + 1) (steps + 1)

longest :: Int -> Int -> Int
longest n best
  | n == 0 = best
  | otherwise = let steps = chain n 0
                in if steps > best then longest (n - 1) steps else longest (n - 1) best

main :: IO ()
main = print (longest 300000 0)
