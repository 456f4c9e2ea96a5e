import type { Metadata } from "next";
import type { ReactNode } from "react";

export const metadata: Metadata = { title: `Shop (${process.env.NEXT_PUBLIC_ENVIRONMENT})` };

export default function Layout({ children }: { children: ReactNode }) {
  return (
    <html lang="en">
      <body>{children}</body>
    </html>
  );
}
