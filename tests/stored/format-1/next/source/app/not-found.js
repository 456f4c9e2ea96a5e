"use client";
import { usePathname } from "next/navigation";
export default () => <main>nothing at {usePathname()}</main>;
