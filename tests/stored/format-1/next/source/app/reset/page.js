export default () => <main>new password for {process.env.NEXT_PUBLIC_NAME}</main>;
