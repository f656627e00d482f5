hoard :: Int -> [Int] -> Int
hoard 0 l = head l
hoard n l = hoard (n - 1) (n : l)

main :: IO ()
main = print (hoard 10000000 [])
